"""Proofs of global stability, in exact arithmetic."""
