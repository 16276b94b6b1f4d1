"""The problem as every method sees it, whichever call or door stated it."""
