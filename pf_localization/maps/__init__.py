"""Grids, landmarks, and the tables prepared from them."""
