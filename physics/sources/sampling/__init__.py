"""How primaries are drawn from a model, and what a run keeps of it."""
