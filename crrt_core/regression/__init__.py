"""Ways to fit a target on a design."""
