"""Runs the program."""

import sys

from pf_localization.ros.localizer import main

sys.exit(main())
