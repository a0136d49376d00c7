"""Many stars under Dask, ending in a short list."""
