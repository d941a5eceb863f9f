"""Runs the program."""

import sys

from pf_localization.ros.driver import main

sys.exit(main())
