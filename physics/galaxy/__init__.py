"""The Milky Way's light and magnetic field, which the halo's photons and electrons meet."""
