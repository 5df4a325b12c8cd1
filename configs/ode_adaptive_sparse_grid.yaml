# A sparse grid in 64 germs that finds for itself which of them matter.
problem: {type: linear_ode, t_end: 1}
noise: {type: brownian, amplitude: 1, steps: 64}
method: {type: adaptive_sparse_grid, tolerance: 1.0e-4}
