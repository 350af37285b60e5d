"""The same model fitted with fewer and fewer years."""
