"""Plots against energy."""
