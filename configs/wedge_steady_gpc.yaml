# Steady flow past a wedge at an uncertain Mach number, by multi-element Galerkin chaos.
problem: {type: wedge}
solver: {type: weno5, dx: 0.1}
noise: {type: uniform, low: -1, high: 1, amplitude: 0.18}
method: {type: gpc, order: 1, elements: 4}
