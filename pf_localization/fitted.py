"""The one table of fitted numbers. `make fit` writes it, so do not edit it; docs/fitting.md has the method.

It was fitted on 320 generated days and 320 stretches of real runs.
"""

# The evidence of a scan for a place that a search has picked: log-odds for a metre of each column of a tally
# (sensors/laser/evidence.py), where the map is right, has changed, or is of no use.
SEARCH = {
    "on a wall": (0.25, 0.04, 0.00),
    "across": (1.58, 1.28, 0.00),
    "exact": (0.79, 0.52, 0.00),
    "in the open": (-5.59, -0.85, 0.00),
    "loose": (-3.31, -0.08, 0.00),
    "unmapped": (-4.03, -0.39, 0.00),
    "crossed": (-1.95, 0.00, 0.00),
    "beyond": (-0.70, -1.84, 0.00),
    "missed": (-0.14, -0.40, 0.00),
    "empty": (0.11, 0.04, 0.00),
    "log-share": (-0.49, -0.95, -5.63),
}

# The weight of a keyframe's evidence, beside the latest reading's (trust/window.py).
KEYFRAME_WEIGHT = 0.25

# The log-odds of "none of these": a multiple of the runner-up's, and the least that they are (trust/rivals.py).
RUNNER_UP_WEIGHT = 0.65
LEAST_NONE = -14.87

# The same for a tracked pose, in surroundings that are as mapped, obstructed, or changed (trust/odds.py).
TRACKING = {
    "on a wall": (0.00, 0.12, 0.00),
    "across": (2.18, 2.31, 2.65),
    "exact": (0.34, 0.00, 0.14),
    "in the open": (-1.14, 0.00, 0.00),
    "loose": (-0.15, 0.00, -0.33),
    "unmapped": (-0.94, 0.00, -0.23),
    "crossed": (0.00, -1.98, -0.83),
    "beyond": (-1.21, -4.26, 0.00),
    "missed": (-0.12, -3.28, 0.00),
    "empty": (0.00, 0.00, 0.00),
}
TRACKING_LOG_SHARES = {
    "as mapped": -0.15,
    "obstructed": -2.09,
    "changed": -4.12,
    "of no use": -6.55,
}

# The log-odds of a kidnapping, from one scan and then from a whole break (odometry/continuity.py).
ODD_SCAN = {
    "constant": -6.45,
    "agreed": -1.97,
    "changed": 2.03,
    "unfamiliar": 3.71,
    "surprise": 0.51,
    "agreed as expected": 0.11,
    "moved": -2.04,
}
KIDNAPPING = {
    "constant": -6.92,
    "oddness": 0.15,
    "oddness before": -0.79,
    "jump": -0.95,
    "fit before": 1.28,
    "fit now": -4.44,
    "jump times fit now": 2.02,
}

# The log-likelihood ratio that the scans have the motion right and the wheels wrong (odometry/comparison.py).
VOTE = {
    "constant": -2.93,
    "by the wheels": -1.97,
    "by the scans": 3.02,
    "by the scans, on open floor": -1.54,
}
