"""Drawings, plots, reports and the debuggers."""
