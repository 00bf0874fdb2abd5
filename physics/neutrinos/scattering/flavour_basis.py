"""Cross sections looked up by the PDG codes of the particles."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.neutrinos.scattering.channels import (
    SELF_CONJUGATE,
    Product,
    Reaction,
    reactions,
)
from nucascade.physics.neutrinos.scattering.process import Angle

# Far above any √s that a neutrino reaches on a cosmic background.
SQRT_S_LIMIT_EV = 1e28

_Codes = tuple[int, ...]


def cross_section(incoming: Sequence[int], outgoing: Sequence[int], sqrt_s_eV: ArrayLike) -> Floats:
    """The total cross section at tree level, in the flavour basis.

    Neutrinos have one helicity; a photon's two are averaged. Quarks are partons, summed over
    colours.

    Parameters
    ----------
    incoming, outgoing
        Two PDG codes each, in any order.
    sqrt_s_eV
        The centre-of-mass energy, a number or an array.

    Returns
    -------
    σ in cm², in the shape of `sqrt_s_eV`. It is zero below the threshold.

    Raises
    ------
    ValueError
        If no channel has these particles, or an energy is negative or not finite.

    Examples
    --------
    >>> print(f"{cross_section((12, -12), (2, -2), 91.15e9):.3g}")
    5.45e-32
    """
    reaction, _ = _find(incoming, outgoing)
    return reaction.factor * reaction.process.total(_checked_energy(sqrt_s_eV))


def differential_cross_section(
    incoming: Sequence[int], outgoing: Sequence[int], sqrt_s_eV: ArrayLike, cos_theta: ArrayLike
) -> Floats:
    """dσ/dcos θ at tree level, in the flavour basis.

    Its integral from −1 to 1 is `cross_section`, for identical products too.

    Parameters
    ----------
    incoming, outgoing
        Two PDG codes each.
    sqrt_s_eV
        The centre-of-mass energy.
    cos_theta
        θ is the angle between the first particle in and the first out, in the centre of mass.

    Returns
    -------
    dσ/dcos θ in cm², in the shape to which `sqrt_s_eV` and `cos_theta` broadcast.

    Examples
    --------
    >>> print(f"{differential_cross_section((12, 22), (24, 11), 400e9, 0.0):.3g}")
    8.63e-36
    """
    reaction, mirrored = _find(incoming, outgoing)
    cosine = np.asarray(cos_theta, dtype=float)
    if not np.all(np.abs(cosine) <= 1):
        raise InputError("cos_theta must lie between -1 and 1")
    angle = Angle.from_cosine(-cosine if mirrored else cosine)
    return reaction.factor * reaction.process.differential(_checked_energy(sqrt_s_eV), angle)


def _checked_energy(sqrt_s_eV: ArrayLike) -> Floats:
    sqrt_s = np.asarray(sqrt_s_eV, dtype=float)
    if not np.all((sqrt_s >= 0) & (sqrt_s <= SQRT_S_LIMIT_EV)):
        raise InputError(f"sqrt_s_eV must lie between 0 and {SQRT_S_LIMIT_EV:g}")
    return sqrt_s


def _find(incoming: Sequence[int], outgoing: Sequence[int]) -> tuple[Reaction, bool]:
    """The reaction, and whether its own angle is π − θ."""
    found = _by_codes().get((tuple(incoming), tuple(outgoing)))
    if found is None:
        raise InputError(
            f"no channel takes {tuple(incoming)} to {tuple(outgoing)}; give two PDG codes each, "
            "such as (12, -12) and (2, -2)"
        )
    return found


@cache
def _by_codes() -> dict[tuple[_Codes, _Codes], tuple[Reaction, bool]]:
    table = {}
    for reaction in reactions(["all"], np.eye(3)):
        incoming = _code(Product(12, reaction.state)), _code(_target(reaction))
        outgoing = tuple(map(_code, reaction.products))
        for ins, outs in ((incoming, outgoing), (_conjugate(incoming), _conjugate(outgoing))):
            for in_step, out_step in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
                table[ins[::in_step], outs[::out_step]] = reaction, in_step != out_step
    return table


def _target(reaction: Reaction) -> Product:
    return Product({"nu": 12, "nubar": -12, "photon": 22}[reaction.target], reaction.target_state)


def _code(particle: Product) -> int:
    """Without mixing, the states 1, 2 and 3 are the flavours e, μ and τ."""
    if not particle.mass_state:
        return particle.pdg
    return (10 + 2 * particle.mass_state) * (1 if particle.pdg > 0 else -1)


def _conjugate(codes: _Codes) -> _Codes:
    return tuple(code if code in SELF_CONJUGATE else -code for code in codes)
