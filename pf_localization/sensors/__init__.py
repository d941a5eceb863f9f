"""Sensors: cleaning readings, and holding them against a map."""
