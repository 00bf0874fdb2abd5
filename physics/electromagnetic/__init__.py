"""The cascade of photons and electrons: its processes, and what it brings to Earth."""
