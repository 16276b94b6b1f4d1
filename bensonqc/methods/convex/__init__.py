"""Methods on the convex oracle: for convex models, and for a few concave terms beside them."""
