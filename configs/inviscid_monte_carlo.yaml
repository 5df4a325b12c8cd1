# Inviscid Burgers from a Gaussian-process initial condition, by 10,000 Monte Carlo solves.
problem: {type: inviscid_burgers, t_end: 1.1}
solver: {type: kurganov_tadmor, dx: 0.01}
noise: {type: correlated, kernel: exponential, amplitude: 0.05, correlation_length: 1, modes: 3}
method: {type: monte_carlo, samples: 10000, seed: 1}
