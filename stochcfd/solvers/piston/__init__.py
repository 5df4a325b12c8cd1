"""The piston's kernels: WENO5 in its frame, and shock fitting in mass coordinates."""
