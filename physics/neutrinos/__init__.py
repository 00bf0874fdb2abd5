"""Neutrinos in flight: mixing, scattering, rates, optical depth and collisions."""
