"""Quasi-concave minimisation by Benson's algorithms.

Ciripoi, Löhne and Weißing, "A vector linear programming approach for certain global optimization
problems". Algorithm and section numbers are theirs.
"""
