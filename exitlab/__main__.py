"""`python -m exitlab`."""

import sys

from exitlab.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
