"""What a filter is given, and the steps that several filters share."""
