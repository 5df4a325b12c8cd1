"""The wedge's kernels: the right-hand side, the march, and finding the shock."""
