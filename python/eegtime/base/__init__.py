"""What every layer uses: arrays, checks, text, tables, threads and results."""
