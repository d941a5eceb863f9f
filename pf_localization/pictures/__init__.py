"""Plots and video, for the command line and the demo alike."""
