"""Run the command line as ``python -m astropy_aovtr``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
