"""Several filters on the same readings: the rows, their runs, and the table of scores."""
