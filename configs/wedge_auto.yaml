# The wedge under a four-mode random inflow: the shock's variance at x = 3, t = 10 to 3%.
problem: {type: wedge, forcing: inflow, t_end: 10}
noise: {type: correlated, amplitude: 0.1, modes: 4, germ: uniform}
method: {type: auto, tolerance: 0.03, at: {x: 3, t: 10}, seed: 1}
output: {times: [10]}
