"""What every cache needs: a key that cannot go stale, and files that are checked."""
