"""Gibbs removal: mends the samples of an expansion, which oscillate about a shock that moves."""

from stochcfd.methods.gibbs.ensemble import Ensemble, profile_fields, remove_gibbs, with_gibbs_removal
from stochcfd.methods.gibbs.removal import GibbsKey, GibbsRemoval

__all__ = ["Ensemble", "GibbsKey", "GibbsRemoval", "profile_fields", "remove_gibbs", "with_gibbs_removal"]
