"""Runs through time: one trajectory, stochastic ensembles, and the size of an outbreak."""
