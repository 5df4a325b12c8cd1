# A piston of uncertain, constant speed by multi-element Galerkin chaos.
problem: {type: piston, t_end: 2}
solver: {type: weno5, dx: 0.01}
noise: {type: beta, low: -1, high: 1, low_shape: 2, high_shape: 5, amplitude: 0.2}
method: {type: gpc, order: 2, elements: 4, probes: [{x: 1}]}
output: {times: [0.5, 1, 1.5, 2]}
