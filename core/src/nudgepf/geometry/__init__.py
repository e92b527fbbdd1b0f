"""Where things lie, and the patches that local filters analyse apart."""
