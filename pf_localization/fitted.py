"""The one table of fitted numbers. `make fit` writes it, so do not edit it; docs/fitting.md has the method.

It was fitted on 320 generated days and 320 stretches of real runs.
"""

# The evidence of a scan for a place that a search has picked: log-odds for a metre of each column of a tally
# (sensors/laser/evidence.py), where the map is right, has changed, or is of no use.
SEARCH = {
    "on a wall": (0.43, 0.00, 0.00),
    "across": (1.41, 1.34, 0.00),
    "exact": (0.75, 0.56, 0.00),
    "in the open": (-6.00, -0.86, 0.00),
    "loose": (-4.55, -0.13, 0.00),
    "unmapped": (-4.57, -0.43, 0.00),
    "crossed": (-1.58, 0.00, 0.00),
    "beyond": (-1.45, -1.82, 0.00),
    "missed": (-5.20, -0.14, 0.00),
    "empty": (0.07, 0.05, 0.00),
    "log-share": (-0.54, -0.89, -5.72),
}
KEYFRAME_WEIGHT = 0.25  # of a keyframe's evidence, beside the latest reading's (trust/window.py)
RUNNER_UP_WEIGHT = 0.65  # the log-odds of "none of these" over the runner-up's (trust/rivals.py)
LEAST_NONE = -15.14  # and the least that they are

# The same for a tracked pose, in surroundings that are as mapped, obstructed, or changed (trust/odds.py).
TRACKING = {
    "on a wall": (0.00, 0.11, 0.00),
    "across": (2.22, 2.34, 2.73),
    "exact": (0.34, 0.00, 0.15),
    "in the open": (-1.15, 0.00, -0.02),
    "loose": (-0.13, 0.00, -0.64),
    "unmapped": (-0.94, 0.00, -0.68),
    "crossed": (0.00, -1.99, -0.77),
    "beyond": (-1.26, -4.01, 0.00),
    "missed": (-0.15, -3.62, 0.00),
    "empty": (0.00, 0.00, 0.00),
}
TRACKING_LOG_SHARES = {
    "as mapped": -0.14,
    "obstructed": -2.44,
    "changed": -3.27,
    "of no use": -6.53,
}

# The log-odds of a kidnapping, from one scan and then from a whole break (odometry/continuity.py).
ODD_SCAN = {
    "constant": -6.53,
    "agreed": -1.93,
    "changed": 1.99,
    "unfamiliar": 4.06,
    "surprise": 0.53,
    "agreed as expected": 0.08,
    "moved": -1.86,
}
KIDNAPPING = {
    "constant": -7.32,
    "oddness": 0.11,
    "oddness before": -0.84,
    "jump": -0.98,
    "fit before": 1.39,
    "fit now": -4.48,
    "jump times fit now": 1.94,
}

# The log-likelihood ratio that the scans have the motion right and the wheels wrong (odometry/comparison.py).
VOTE = {
    "constant": -2.90,
    "by the wheels": -2.07,
    "by the scans": 3.04,
    "by the scans, on open floor": -1.53,
}
