"""Timings, each measured beside its baseline. Run them all with `make bench`."""
