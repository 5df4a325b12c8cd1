# The piston under smooth random motion, by dynamically bi-orthogonal fields.
problem: {type: piston, t_end: 2}
solver: {type: weno5, dx: 0.02}
noise: {type: correlated, kernel: squared_exponential, amplitude: 0.05, correlation_length: 2, modes: 2}
method: {type: dbfe, modes: 6, order: 3}
output: {times: [0.5, 1, 1.5, 2]}
