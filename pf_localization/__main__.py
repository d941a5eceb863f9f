"""`python -m pf_localization` is the command line."""

import sys

from pf_localization.cli.main import main

sys.exit(main())
