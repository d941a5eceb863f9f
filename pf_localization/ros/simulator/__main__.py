"""Runs the program."""

import sys

from pf_localization.ros.simulator import main

sys.exit(main())
