"""Take up runs that exist: open, resume, compare and merge them."""
