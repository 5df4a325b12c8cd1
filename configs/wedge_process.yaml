# A wedge in a stream whose speed is a random process, by quasi-Monte Carlo on a coarse mesh.
problem: {type: wedge, forcing: inflow, t_end: 10}
solver: {type: weno5, dx: 0.2}
noise: {type: correlated, amplitude: 0.1, correlation_length: 1, modes: 4, germ: uniform}
method: {type: qmc, samples: 256, seed: 1}
