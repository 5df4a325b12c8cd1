"""What Monte Carlo, QMC and the multilevel method share."""
