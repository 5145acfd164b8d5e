"""Fitting a cell's description to lab tests."""
