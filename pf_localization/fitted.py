"""The one table of fitted numbers. `make fit` writes it, so do not edit it; docs/fitting.md has the method.

It was fitted on 320 generated days and 320 stretches of real runs.
"""

# The evidence of a scan for a place that a search has picked: log-odds for a metre of each column of a tally
# (sensors/laser/evidence.py), where the map is right, has changed, or is of no use.
SEARCH = {
    "on a wall": (0.49, 0.00, 0.00),
    "across": (1.48, 1.37, 0.00),
    "exact": (0.71, 0.56, 0.00),
    "in the open": (-5.45, -0.78, 0.00),
    "loose": (-4.08, -0.17, 0.00),
    "unmapped": (-4.22, -0.35, 0.00),
    "crossed": (-1.65, -0.02, 0.00),
    "beyond": (-1.66, -1.98, 0.00),
    "missed": (-5.05, -0.11, 0.00),
    "empty": (0.11, 0.04, 0.00),
    "log-share": (-0.62, -0.78, -5.57),
}
KEYFRAME_WEIGHT = 0.28  # of a keyframe's evidence, beside the latest reading's (trust/window.py)
RUNNER_UP_WEIGHT = 0.71  # the log-odds of "none of these" over the runner-up's (trust/rivals.py)
LEAST_NONE = -15.50  # and the least that they are

# The same for a tracked pose, in surroundings that are as mapped, obstructed, or changed (trust/odds.py).
TRACKING = {
    "on a wall": (0.00, 0.10, 0.00),
    "across": (2.10, 2.19, 2.52),
    "exact": (0.34, 0.00, 0.14),
    "in the open": (-1.07, 0.00, 0.00),
    "loose": (-0.15, 0.00, -0.23),
    "unmapped": (-1.03, 0.00, -0.25),
    "crossed": (0.00, -2.16, -0.87),
    "beyond": (-1.14, -3.95, 0.00),
    "missed": (-0.12, -3.27, 0.00),
    "empty": (0.00, 0.05, 0.00),
}
TRACKING_LOG_SHARES = {
    "as mapped": -0.12,
    "obstructed": -2.30,
    "changed": -4.26,
    "of no use": -6.52,
}

# The log-odds of a kidnapping, from one scan and then from a whole break (odometry/continuity.py).
ODD_SCAN = {
    "constant": -6.25,
    "agreed": -1.53,
    "changed": 1.94,
    "unfamiliar": 5.58,
    "surprise": 0.40,
    "agreed as expected": -0.48,
    "moved": -4.80,
}
KIDNAPPING = {
    "constant": -5.67,
    "oddness": 0.24,
    "oddness before": -0.46,
    "jump": 0.04,
    "fit before": 1.85,
    "fit now": -2.84,
}

# The log-likelihood ratio that the scans have the motion right and the wheels wrong (odometry/comparison.py).
VOTE = {
    "constant": -2.99,
    "by the wheels": -1.93,
    "by the scans": 3.03,
    "by the scans, on open floor": -1.26,
}
