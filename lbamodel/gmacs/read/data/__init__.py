"""The sections of the data file."""
