"""Small tools that know nothing of transits."""
