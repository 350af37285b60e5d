"""Scenarios and saved fits side by side."""
