"""`python -m czdc_ros.cli` is the czdc command."""

import sys

from czdc_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
