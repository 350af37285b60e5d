"""GMACS 2.20 files: readers for each (*_file.py), and their conversion to an assessment."""
