"""What a model, a filter, an optimiser, a resampler and a likelihood must each provide."""
