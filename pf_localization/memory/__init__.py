"""Recent scans: the motion that the lidar sees, and whether each scan follows on from the last."""
