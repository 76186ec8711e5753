"""Periodic orbits, attractors and Lyapunov exponents."""
