"""Analysing many recordings: finding them, sharing them out, and keeping what is done."""
