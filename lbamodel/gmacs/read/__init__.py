"""A reader for each of GMACS's files."""
