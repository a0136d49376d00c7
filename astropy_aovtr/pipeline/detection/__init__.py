"""From a cleaned light curve to fitted and vetted candidates."""
