"""A convergence study: one spec, run for each value of one key."""
