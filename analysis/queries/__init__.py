"""Budgets, spectra, fluxes, genealogy and summaries of a run, and rates, which need none."""
