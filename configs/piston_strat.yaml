# A piston whose velocity is 1.25 (1 + 0.1 W(t)) drives a Mach 2 shock.
problem: {type: piston, gamma: 1.4, piston_speed: 1.25, t_end: 5}
solver: {type: weno5, dx: 0.02}
noise: {type: brownian, amplitude: 0.1, calculus: stratonovich}
method: {type: qmc, sequence: sobol, samples: 4096, seed: 1}
