# Your own conservation law: a shallow-water dam break, with uncertain depths on both sides.
problem:
  type: conservation_law
  file: dam_break.py
  t_end: 1
  parameters:
    upstream_depth: {type: uniform, low: 1.8, high: 2.2}
    downstream_depth: {type: uniform, low: 0.3, high: 0.7}
solver: {type: weno5, dx: 0.02}
method: {type: qmc, samples: 256}
output: {times: [0.25, 0.5, 0.75, 1]}
