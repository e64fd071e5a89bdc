"""BrainVision: a header, markers and data, in three files."""
