"""Bisection for the models of Agrawal and Boyd, "Disciplined quasiconvex programming"."""
