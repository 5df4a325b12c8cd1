# 10,000 steady solves of viscous Burgers, with a uniform perturbation of the boundary value.
problem: {type: viscous_burgers, viscosity: 0.05, stations: [0.6, 0.7, 0.8, 0.9]}
solver: {type: spectral_element, order: 14, mesh: paper}
noise: {type: uniform, low: 0, high: 0.1}
method: {type: monte_carlo, samples: 10000, seed: 1}
