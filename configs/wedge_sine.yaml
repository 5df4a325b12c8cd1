# One solve: an oscillating inflow makes the shock over a wedge wave.
problem: {type: wedge, forcing: inflow, t_end: 4}
solver: {type: weno5}
noise: {type: sine, amplitude: 0.06, omega: 3.141592653589793}
method: {type: deterministic}
