"""The shock tube: the march, and the exact Riemann solution."""
