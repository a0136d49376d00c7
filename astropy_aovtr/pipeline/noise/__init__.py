"""The noise model: all that is in a light curve but its transits."""
