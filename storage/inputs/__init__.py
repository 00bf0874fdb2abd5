"""Readers for the files that users bring: text, tables, spectra and limits."""
