"""Algebra, matrices and a time limit, which every chapter uses."""
