# The fourth-order perturbation method for viscous Burgers with a uniform boundary perturbation.
problem: {type: viscous_burgers, viscosity: 0.05}
solver: {type: spectral_element, order: 20}
noise: {type: uniform, low: 0, high: 0.1}
method: {type: perturbation, order: 4}
