# Sod's shock tube with an uncertain pressure and diaphragm, and which of the two matters more.
problem:
  type: shock_tube
  left: {density: 1, velocity: 0, pressure: {type: uniform, low: 0.8, high: 1.2}}
  right: {density: 0.125, velocity: 0, pressure: 0.1}
  interface: {type: uniform, low: 0.48, high: 0.52}
  t_end: 0.2
solver: {type: weno5, dx: 0.002}
method: {type: qmc, samples: 256}
