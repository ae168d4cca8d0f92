"""Calibration curves, their statistics, and the other references that the standards give."""
