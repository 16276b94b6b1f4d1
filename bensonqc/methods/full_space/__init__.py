"""Branch and bound in the full space, with one LP over all the variables at each node."""
