# Monte Carlo on the shock-fitted solver, with the linear theory as a control variate, until 1% is met.
problem: {type: piston, t_end: 5}
solver: {type: shock_fitted, cells: 32}
noise: {type: brownian, amplitude: 0.1, steps: 256}
method: {type: monte_carlo, control_variate: true, tolerance: 0.01, seed: 1}
output: {times: [1, 2, 3, 4, 5], fields: false}
