"""`python -m sparselp` is the command `sparselp`."""

import sys

from sparselp.cli import main

if __name__ == "__main__":
    sys.exit(main())
