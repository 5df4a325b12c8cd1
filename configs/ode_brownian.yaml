# dy/dt = W(t) y, whose moments are known exactly.
problem: {type: linear_ode, t_end: 1}
noise: {type: brownian, amplitude: 1}
method: {type: qmc, samples: 16384, seed: 1}
