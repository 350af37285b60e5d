"""Fits of data simulated from known parameters."""
