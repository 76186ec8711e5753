"""R0, equilibria, stability, branches, orbits, sweeps and claims."""
