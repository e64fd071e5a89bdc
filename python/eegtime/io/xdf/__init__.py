"""Lab Streaming Layer's XDF."""
