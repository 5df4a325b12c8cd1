"""Sobol' indices: the shares of a quantity's variance that are due to each named input.

For the germs u of one input, and all the others v (Sobol', Math. Comput. Simul., 2001):

    first = Var E[f | u] / Var f,        total = 1 − Var E[f | v] / Var f.
"""
