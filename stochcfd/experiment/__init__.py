"""Spec, then the four parts, then the run, then the result."""
