"""Planning and scheduling of the kernels, and their reference in plain NumPy."""
