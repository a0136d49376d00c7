"""Detection: single transits at every time, and the peaks of their folds."""
