"""Users' CSV, text and Excel files as clean tables."""
