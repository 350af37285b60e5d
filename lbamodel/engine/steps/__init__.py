"""The steps of a year. Each file holds a step as data, its forward kernel and its gradient."""
