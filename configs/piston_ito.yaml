# The Itô model under large noise: the Stratonovich one with a uniform sink of internal energy.
problem: {type: piston, t_end: 5}
solver: {type: weno5, dx: 0.02}
noise: {type: brownian, amplitude: 0.5, calculus: ito}
method: {type: qmc, samples: 2048, seed: 1}
output: {times: [1, 2, 3, 4, 5]}
