# The variance of the viscous layer's location to five digits, by whichever method is cheapest.
problem: {type: viscous_burgers, viscosity: 0.05}
noise: {type: uniform, low: 0, high: 0.1}
method: {type: auto, tolerance: 1.0e-5}
