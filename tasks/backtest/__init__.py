"""Judging forecasts by what happened."""
