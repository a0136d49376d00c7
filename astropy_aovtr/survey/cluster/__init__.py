"""Start or join a Dask cluster, and keep it at work."""
