"""The stock carried forward under harvest policies."""
