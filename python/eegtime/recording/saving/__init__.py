"""Writing a recording a block at a time, in formats that other programs open."""
