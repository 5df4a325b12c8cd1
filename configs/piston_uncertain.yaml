# An uncertain gas and piston speed beside Brownian noise, with Sobol' indices along time.
problem:
  type: piston
  gamma: {type: uniform, low: 1.3, high: 1.5}
  piston_speed: {type: normal, mean: 1.25, std: 0.05, low: 1, high: 1.5}
solver: {type: weno5, dx: 0.02}
noise: {type: brownian, amplitude: 0.1, steps: 128}
method: {type: qmc, samples: 1024}
output: {fields: false}
