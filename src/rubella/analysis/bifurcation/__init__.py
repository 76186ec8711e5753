"""Branches of equilibria and orbits as one parameter changes."""
