"""Measures over many parameter sets: grids and global sensitivity."""
