"""Devices that take triggers."""
