"""Θ and Q, false alarms, noise diagnostics and sensitivity, on plain arrays."""
