"""Batches on threads or on a cluster, and the checkpoints that let them resume."""
