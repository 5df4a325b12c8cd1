# One steady solve of viscous Burgers: raising u(-1) by 1% moves the layer from x = 0 to 0.737.
problem: {type: viscous_burgers, viscosity: 0.05}
solver: {type: spectral_element, order: 20}
noise: {type: constant, amplitude: 0.01}
method: {type: deterministic}
