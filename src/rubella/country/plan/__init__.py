"""From a request to strategies compared and the decisions that follow."""
