"""Fitting: from a peak or an ephemeris to a limb-darkened transit at its true period."""
