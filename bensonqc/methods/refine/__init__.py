"""Piecewise-linear relaxations, solved as MILPs and refined where their answers lie."""
