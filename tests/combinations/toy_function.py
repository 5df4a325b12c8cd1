import numpy as np


def response(t, noise, rate=1.0):
    return np.exp(rate * t * 0.1 + noise(t))
