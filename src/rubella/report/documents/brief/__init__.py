"""A country's brief, with a module for each of its parts."""
