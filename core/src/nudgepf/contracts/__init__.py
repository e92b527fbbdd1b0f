"""What each kind of part must provide. `Filter` is in `filtering`, beside what it is given."""
