# Inviscid Burgers by dynamically bi-orthogonal fields: three modes, Hermite chaos, and Gibbs removal.
problem: {type: inviscid_burgers, t_end: 1.1}
solver: {type: kurganov_tadmor, dx: 0.01}
noise: {type: correlated, kernel: exponential, amplitude: 0.05, correlation_length: 1, modes: 3}
method: {type: dbfe, modes: 3, order: 3, gibbs_removal: true}
