# RR2 Halton points on the cosine expansion, under large noise: the piston paper's Figure 5.
problem: {type: piston, t_end: 5}
solver: {type: weno5, dx: 0.02}
noise: {type: brownian, amplitude: 0.5, elements: 25, modes: 2}
method: {type: qmc, sequence: halton_rr2, samples: 1000, replicates: 8, seed: 1}
output: {times: [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5, 3.75, 4, 4.25, 4.5, 4.75, 5], fields: false}
