"""The HDF5 layout of a result, written and read."""
