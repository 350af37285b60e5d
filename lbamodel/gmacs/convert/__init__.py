"""From what was read to settings and tables."""
