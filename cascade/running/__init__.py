"""From a configuration to a stored run: planning, workers, progress and resuming."""
