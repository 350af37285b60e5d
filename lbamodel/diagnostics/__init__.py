"""Predictive checks, residuals and cross-validation."""
