"""Experiment files: their keys, their overrides, and the readings that they point to."""
