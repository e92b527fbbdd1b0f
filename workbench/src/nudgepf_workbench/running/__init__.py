"""Running a whole experiment."""
