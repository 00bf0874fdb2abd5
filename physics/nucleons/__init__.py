"""Protons and neutrons on photon fields: photopion production and pair loss."""
