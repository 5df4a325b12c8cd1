"""Gibbs removal: mends the samples of an expansion, which oscillate about a shock that moves."""

from stochcfd.methods.gibbs.chaos_draws import chaos_ensemble, with_chaos_ensemble
from stochcfd.methods.gibbs.ensemble import Ensemble, remove_gibbs, with_gibbs_removal
from stochcfd.methods.gibbs.removal import GibbsKey, GibbsRemoval

__all__ = [
    "Ensemble",
    "GibbsKey",
    "GibbsRemoval",
    "chaos_ensemble",
    "remove_gibbs",
    "with_chaos_ensemble",
    "with_gibbs_removal",
]
