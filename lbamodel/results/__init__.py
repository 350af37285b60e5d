"""A fit in memory and on disk."""
