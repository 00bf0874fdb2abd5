"""Cross sections, rates, optical depths and survival, which need no run."""
