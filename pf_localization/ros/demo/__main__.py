"""Runs the program."""

import sys

from pf_localization.ros.demo import main

sys.exit(main())
