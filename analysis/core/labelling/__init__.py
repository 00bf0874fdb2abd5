"""Where each particle came from."""
