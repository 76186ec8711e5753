"""What a model's parts do, what it conserves, and what its rates become in the long run."""
