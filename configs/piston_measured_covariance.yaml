# A piston whose velocity fluctuates with a covariance matrix from a CSV file.
problem: {type: piston, t_end: 5}
solver: {type: weno5, dx: 0.02}
noise: {type: measured_covariance, file: piston_covariance.csv}
method: {type: qmc, samples: 256}
output: {fields: false}
