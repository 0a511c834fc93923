"""Distributions, optimisers and likelihoods. They know no family."""
