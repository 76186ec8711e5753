"""The search for the best programme."""
