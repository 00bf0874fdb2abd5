"""Primordial black holes: what one emits, and a population of them."""
