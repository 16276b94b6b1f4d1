"""The public calls. Each checks its arguments, and states them as a `Model`."""
