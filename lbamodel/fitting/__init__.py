"""From an assessment, or a model built from it, to its posterior."""
