"""What filters share, and the loop that drives them."""
