# A convergence study: the shock's variance on five meshes, and the order at which it converges.
problem: {type: piston, t_end: 2}
solver: {type: shock_fitted}
noise: {type: brownian, amplitude: 0.1, elements: 1, modes: 3}
method: {type: sparse_grid, level: 3}
output: {times: [2], fields: false}
sweep: {key: solver.cells, values: [32, 64, 128, 256, 512]}
