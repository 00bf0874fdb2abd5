"""Get the products of an event, fresh or from a pool, and write them to the ledger."""
