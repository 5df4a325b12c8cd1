"""The function of Ishigami and Homma (1990), a standard test of sensitivity analysis.

For x1, x2 and x3 uniform on [−π, π] the mean is 3.5 and the variance 13.845. The first-order Sobol'
indices are 0.3139, 0.4424 and 0, and the total ones 0.5576, 0.4424 and 0.2437.
"""

from math import sin


def ishigami(x1, x2, x3, a=7.0, b=0.1):
    return sin(x1) + a * sin(x2) ** 2 + b * x3**4 * sin(x1)
