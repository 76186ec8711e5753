"""Models compiled to machine code, and the steppers that run them."""
