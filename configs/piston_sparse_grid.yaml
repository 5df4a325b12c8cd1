# 21 solves on the cosine expansion of Brownian motion: the piston paper's Figure 4.
problem: {type: piston, t_end: 5}
solver: {type: weno5, dx: 0.01}
noise: {type: brownian, amplitude: 0.1, elements: 10, modes: 1}
method: {type: sparse_grid, level: 2}
output: {times: [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5, 3.75, 4, 4.25, 4.5, 4.75, 5], fields: false}
