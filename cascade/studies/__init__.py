"""Questions that need both a configuration and the analysis."""
