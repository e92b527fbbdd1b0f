"""Experiment files, runs, storage, reports and the command line. Use it through `nudgepf`."""
