"""Run the command line as ``python -m astropy_aovtr``."""

import sys

from .cli import program

if __name__ == "__main__":
    sys.exit(program())
