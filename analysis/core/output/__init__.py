"""Show a result, or write it to a file."""
