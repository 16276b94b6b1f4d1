"""Every nondominated point of a model with integers, or a cover of a front that is not convex."""
