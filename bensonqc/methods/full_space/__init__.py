"""Branch and bound on concave terms with an LP in Python at each node.

It takes what the kernel cannot: the user's own terms, infinite ranges, and very large models.
"""
