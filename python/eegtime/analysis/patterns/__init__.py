"""Transients as sequences of waves."""
