"""A job that is written once, and run on a file, a cohort or a stream."""
