"""Kernels of the search: correlated noise, sums of single events, and limb darkening."""
