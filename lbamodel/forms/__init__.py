"""What the settings choose by name: curves, growth, likelihoods and variation in time. Each is a class in a file."""
