"""Numba kernels on plain arrays, and what schedules them. Internal: kernels never see units."""
