# One solve: a piston that oscillates strongly, so that shocks overtake one another.
problem: {type: piston, t_end: 5}
solver: {type: weno5, dx: 0.005}
noise: {type: sine, amplitude: 0.5, omega: 3.141592653589793}
method: {type: deterministic}
