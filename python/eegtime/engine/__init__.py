"""The one road from samples to results: blocks, gaps, rates, threads, progress and cohorts."""
