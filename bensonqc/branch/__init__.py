"""Branch and bound on boxes in y, for sums of concave terms."""
