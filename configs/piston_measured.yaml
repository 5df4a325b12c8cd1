# A piston that follows a velocity history from a CSV file.
problem: {type: piston, piston_speed: 1.25, t_end: 5}
solver: {type: weno5, dx: 0.02}
noise: {type: measured, file: piston_velocity.csv, relative_to: 1.25}
