"""Who is offered a dose, and when."""
