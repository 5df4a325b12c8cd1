# Multilevel QMC over WENO5 meshes and Brownian steps, until the variance at t = 5 is known to 3%.
problem: {type: piston, t_end: 5}
solver: {type: weno5, dx: 0.005}
noise: {type: brownian, amplitude: 0.2}
method: {type: multilevel, tolerance: 0.03, seed: 1}
output: {times: [1, 2, 3, 4, 5]}
