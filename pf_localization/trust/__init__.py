"""Where the robot may be, the evidence for each place, and the status."""
