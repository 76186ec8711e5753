"""The critical value of a parameter, and whether passing it ends transmission."""
