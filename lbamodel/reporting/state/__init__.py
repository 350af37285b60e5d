"""The pages and the memo of the State's own model."""
