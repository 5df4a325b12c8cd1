# The variance of the viscous layer's location to five digits, on elements that crowd towards δ = 0.
problem: {type: viscous_burgers, viscosity: 0.05}
noise: {type: uniform, low: 0, high: 0.1}
method: {type: adaptive_chaos, tolerance: 1.0e-5}
