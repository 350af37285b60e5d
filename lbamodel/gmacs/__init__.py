"""GMACS's files to an assessment."""
