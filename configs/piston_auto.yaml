# Ask for an accuracy: the shock's variance at t = 5 to 1%, with every source of error counted.
problem: {type: piston, t_end: 5}
noise: {type: brownian, amplitude: 0.5}
method: {type: auto, tolerance: 0.01, seed: 1}
output: {times: [1, 2, 3, 4, 5]}
