"""Crabs by class and bin, a year as a list of steps, and the tape that runs and differentiates both."""
