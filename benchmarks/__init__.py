"""Speed targets, measured. Each `bench_*.py` has a function `measure()` that yields `Measurement`s."""
