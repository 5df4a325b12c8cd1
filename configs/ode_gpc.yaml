# Growth at a gamma-distributed rate by Laguerre chaos, with the density of y at two times.
problem: {type: linear_ode, t_end: 1}
noise: {type: gamma, shape: 4, scale: 0.05}
method: {type: gpc, order: 6, probes: [{t: 0.5}, {t: 1}]}
