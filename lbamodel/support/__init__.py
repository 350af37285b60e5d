"""The cache, output folders, worker processes, progress and errors. Nothing here knows of crabs."""
