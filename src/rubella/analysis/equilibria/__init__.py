"""Equilibria: the search for them, their formulas and their stability."""
