"""Many stars: one field on shared times, or many files under Dask. Internal."""
