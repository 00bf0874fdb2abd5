"""Muon decays, drawn by the engine's own compiled function."""

import numpy as np

from nucascade.physics.final_states.polarisation import UNIFORMS_A_MUON, muon_shares


def draw_muon_shares(polarisation, rng):
    """The shares of each muon's energy, as [muon, (e, ν_μ, ν_e)]."""
    uniform = rng.random((UNIFORMS_A_MUON, len(polarisation)))
    return np.column_stack(muon_shares.py_func(polarisation, *uniform))
