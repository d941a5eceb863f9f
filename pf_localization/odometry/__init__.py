"""The robot's motion by two witnesses, the wheels and the scans, and whether each scan follows on from the last."""
