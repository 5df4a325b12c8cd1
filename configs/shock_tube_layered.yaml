# Sod's shock runs into a gas whose density varies at random along the tube.
problem: {type: shock_tube, t_end: 0.2}
solver: {type: weno5, dx: 0.004}
noise: {type: correlated, amplitude: 0.2, correlation_length: 0.1}
method: {type: qmc, samples: 512}
output: {times: [0.05, 0.1, 0.15, 0.2]}
