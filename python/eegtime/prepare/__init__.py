"""Lazy steps from one source of samples to another."""
