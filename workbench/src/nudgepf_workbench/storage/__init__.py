"""The files of a run: results, history and checkpoints."""
