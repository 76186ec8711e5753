"""Model files and the symbolic model that they describe."""
