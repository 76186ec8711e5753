"""The data files that a user keeps, to serve every country from then on."""
