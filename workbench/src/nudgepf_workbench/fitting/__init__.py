"""Learning unknown settings: trials of the filter, shared out over cores, for an estimator."""
