"""Branch and bound on any formula, in the kernel: over all the variables, or in the image."""
