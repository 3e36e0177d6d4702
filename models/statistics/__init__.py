"""Tests and estimators for a sample, which need no model."""
