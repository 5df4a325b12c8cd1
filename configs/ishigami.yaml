# Your own Python function: the Ishigami function of three uncertain parameters, with Sobol' indices.
problem:
  type: function
  file: ishigami.py
  parameters:
    x1: {type: uniform, low: -3.141592653589793, high: 3.141592653589793}
    x2: {type: uniform, low: -3.141592653589793, high: 3.141592653589793}
    x3: {type: uniform, low: -3.141592653589793, high: 3.141592653589793}
method: {type: collocation, order: 11}
