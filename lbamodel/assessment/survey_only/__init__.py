"""The inputs of an assessment that has a survey and catches, and no population model."""
