"""Whether, and when, a flicker captures the EEG."""
