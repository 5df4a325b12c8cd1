# The exact oblique shock under an uncertain Mach number, 2 ± 18%.
problem: {type: wedge}
solver: {type: exact}
noise: {type: uniform, low: -1, high: 1, amplitude: 0.18}
method: {type: collocation, order: 15}
