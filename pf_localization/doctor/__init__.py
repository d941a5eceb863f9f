"""Finds out why a robot localizes badly: calibration, findings, map renewal and the report. Start at examination.py."""
