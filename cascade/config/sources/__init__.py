"""The keys of `[source]`, and the user's tables that they name."""
