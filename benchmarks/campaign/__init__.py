"""Many small seeded problems, made numerically awkward, against exact answers."""
