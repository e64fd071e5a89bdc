"""What the live commands run."""
