"""`python -m benchmarks.ground`."""

import sys

from benchmarks.ground import main

main(sys.argv[1:])
