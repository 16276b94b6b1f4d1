"""Transforms and reductions of a model, each beside its inverse."""
