"""Files by region: their names, figures, links and outlines."""
