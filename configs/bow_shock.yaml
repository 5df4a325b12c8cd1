# Your own flow in two dimensions: the bow shock of a cylinder at an uncertain Mach number.
problem:
  type: conservation_law
  file: bow_shock.py
  parameters:
    mach: {type: uniform, low: 2.8, high: 3.6}
solver: {type: tvd, dx: 0.04}
method: {type: collocation, order: 5, align: true}
