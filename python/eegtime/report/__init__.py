"""Figures as files, and reports as HTML."""
