"""The compiled model of infection by age, its settings and its runs."""
