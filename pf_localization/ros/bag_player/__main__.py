"""Runs the program."""

import sys

from pf_localization.ros.bag_player import main

sys.exit(main())
