"""Tree-level scattering of a neutrino on a neutrino, an antineutrino or a photon."""
