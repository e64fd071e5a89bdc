"""What a recording is made of: channels, events, a timeline and sources of samples."""
