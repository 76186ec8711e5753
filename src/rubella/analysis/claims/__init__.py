"""What a paper says, set against what its equations give."""
