"""Many files, one star each, under Dask."""
