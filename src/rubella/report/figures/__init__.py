"""Drawing. Each function fills the Matplotlib figure that it is given."""
