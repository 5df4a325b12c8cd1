# Legendre chaos for viscous Burgers with a uniform boundary perturbation, with densities of u in the layer.
problem: {type: viscous_burgers, viscosity: 0.05}
solver: {type: spectral_element, order: 22}
noise: {type: uniform, low: 0, high: 0.1}
method:
  type: gpc
  order: 10
  probes: [{x: 0.6}, {x: 0.7}, {x: 0.8}, {x: 0.9}]
