"""The few levels of S/N and of distance from a transit that every step of the search shares."""

# Noise does not reach the first S/N where there is one place to look, nor the second where there
# are hundreds. A single dip of the third raises a peak at every period. From the fourth on, only a
# fit of their shapes can show whether dips match.
SURE_SNR, SURE_ANYWHERE_SNR, BLINDING_SNR, DEEP_SNR = 4.0, 5.5, 9.0, 15.0

# In durations from the middle of a transit: what a fit leaves of it, the brightenings that a
# filter makes of it, and the data that show the trend beneath it.
CLEARANCE, WINGS, SURROUNDINGS = 1.5, 2.0, 4.0

ROUNDS = 3  # of steps that are taken by turns until nothing changes
