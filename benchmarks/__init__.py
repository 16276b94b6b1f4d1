"""Benchmarks: the tables of the paper, with other solvers beside ours."""
