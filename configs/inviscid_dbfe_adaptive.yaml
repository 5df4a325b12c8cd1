# Inviscid Burgers by DBFE with sampled coefficients, adding modes until every sample is good to 1e-3.
problem: {type: inviscid_burgers, t_end: 1.1}
solver: {type: kurganov_tadmor, dx: 0.01}
noise: {type: correlated, kernel: exponential, amplitude: 0.05, correlation_length: 1, modes: 3}
method: {type: dbfe, coefficients: samples, samples: 1024, tolerance: 1.0e-3}
