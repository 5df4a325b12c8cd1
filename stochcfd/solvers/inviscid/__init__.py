"""Inviscid Burgers: finite differences, and the exact entropy solution."""
