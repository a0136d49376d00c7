"""Seeded simulated stars, for the demonstration, the tests and the benchmarks."""
