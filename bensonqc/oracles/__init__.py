"""Linear optimisation over the image of a feasible set."""
