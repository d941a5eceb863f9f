"""Absolute fixes, as from GNSS, UWB or tags: how one corrects a pose, and which of them agree."""
