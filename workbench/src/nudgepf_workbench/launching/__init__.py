"""Running under an MPI launcher: finding the ranks, arranging them, and failing together."""
