"""Sharing particles between ranks. The one-process forms need no MPI."""
