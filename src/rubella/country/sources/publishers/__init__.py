"""A module for each publisher's layout: its signature, units and habits."""
