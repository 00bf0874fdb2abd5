"""Whether a stored run is sound."""
