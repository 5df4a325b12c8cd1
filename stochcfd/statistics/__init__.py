"""Mergeable moments, error estimates and densities."""
