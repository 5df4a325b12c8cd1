"""A small spec for every method, and for every other kind of work that is checkpointed."""

from stochcfd.experiment.running import Venue
from stochcfd.experiment.sweeps.running import prepare_any, run_any
from stochcfd.spec.document import Document

ODE = {"problem": "linear_ode", "noise": {"type": "brownian", "elements": 2, "amplitude": 0.5}}
PISTON = {
    "problem": {"type": "piston", "t_end": 1},
    "solver": {"dx": 0.04},
    "noise": {"type": "brownian", "elements": 2},
    "output": {"times": [0.5, 1]},
}
BURGERS = {
    "problem": {"type": "inviscid_burgers", "t_end": 1.5},
    "solver": {"dx": 0.05},
    "noise": {"type": "correlated", "modes": 2},
    "output": {"times": [0.5, 1.5]},
}
UNCERTAIN_ODE = ODE | {"noise": ODE["noise"] | {"amplitude": {"type": "uniform", "low": 0.4, "high": 0.6}}}
FITTED = PISTON | {"solver": {"type": "shock_fitted", "cells": 32}}

SPECS = {
    "deterministic": PISTON | {"noise": "sine", "method": {"type": "deterministic"}},
    "monte_carlo": PISTON | {"method": {"type": "monte_carlo", "samples": 70}},
    "qmc": PISTON | {"method": {"type": "qmc", "samples": 64, "replicates": 4}},
    "qmc to a tolerance": ODE | {"method": {"type": "qmc", "tolerance": 0.1}},
    "control variate": PISTON | {"method": {"type": "monte_carlo", "samples": 64, "control_variate": True}},
    "sparse_grid": PISTON | {"method": {"type": "sparse_grid", "level": 4}},
    "collocation": PISTON | {"method": {"type": "collocation", "order": 2, "elements": 4}},
    "gpc": BURGERS | {"method": {"type": "gpc", "order": 2, "elements": 2, "gibbs_removal": True}},
    "dbfe": BURGERS | {"method": {"type": "dbfe", "order": 2, "samples": 64, "gibbs_removal": True}},
    "perturbation": ODE | {"noise": "uniform", "method": {"type": "perturbation", "order": 2}},
    "multilevel": FITTED | {"method": {"type": "multilevel", "tolerance": 0.2}},
    "adaptive_chaos": ODE | {"method": {"type": "adaptive_chaos", "tolerance": 1e-3, "order": 3}},
    "adaptive_sparse_grid": ODE | {"method": {"type": "adaptive_sparse_grid", "tolerance": 1e-3}},
    "auto": FITTED
    | {"noise": {"type": "uniform", "amplitude": 0.1}, "method": {"type": "auto", "tolerance": 1e-3}},
    "auto by sampling": FITTED | {"noise": "brownian", "method": {"type": "auto", "tolerance": 0.2}},
    "Sobol' indices": UNCERTAIN_ODE
    | {"method": {"type": "qmc", "samples": 64}, "output": {"sobol_samples": 512}},
    "sweep": ODE
    | {"method": {"type": "monte_carlo"}, "sweep": {"key": "method.samples", "values": [32, 64, 128]}},
}


def result_of(name, changes=None, **venue):
    experiment = prepare_any(Document.from_mapping(SPECS[name]).with_overrides(changes or {}))
    return run_any(experiment, Venue(**venue))
