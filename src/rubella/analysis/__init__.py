"""What can be learnt of a model, with a folder for each chapter of a textbook."""
