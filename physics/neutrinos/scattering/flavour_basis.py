"""Cross sections looked up by the PDG codes of the particles."""

from collections.abc import Sequence
from functools import cache
from numbers import Real
from typing import Any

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
from nucascade.physics.units import parse_energy, quoted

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
        The centre-of-mass energy: numbers in eV, text such as "91 GeV", or an astropy quantity.

    Returns
    -------
    σ in cm², in the shape of `sqrt_s_eV`. It is zero below the threshold.

    Raises
    ------
    InputError
        If no channel has these particles, or an energy is negative or not finite.

    Examples
    --------
    >>> print(f"{cross_section((12, -12), (2, -2), 91.15e9):.3g}")
    5.45e-32
    """
    reaction, _ = _find(incoming, outgoing)
    return reaction.factor * reaction.process.total(checked_sqrt_s(sqrt_s_eV))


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
        The centre-of-mass energy, as in `cross_section`.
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
    cosine = _numbers(cos_theta, "cos_theta")
    if not np.all(np.abs(cosine) <= 1):
        raise InputError("cos_theta must lie between -1 and 1")
    angle = Angle.from_cosine(-cosine if mirrored else cosine)
    return reaction.factor * reaction.process.differential(checked_sqrt_s(sqrt_s_eV), angle)


def checked_sqrt_s(given: Any, limit_eV: float = SQRT_S_LIMIT_EV) -> Floats:
    """In eV, from numbers, texts with units or astropy quantities, in any shape."""
    sqrt_s = _in_eV(given)
    if not np.all((sqrt_s >= 0) & (sqrt_s <= limit_eV)):
        raise InputError(f"sqrt_s_eV must lie between 0 and {limit_eV:g}")
    return sqrt_s


def _in_eV(given: Any) -> Floats:
    if hasattr(given, "unit") and hasattr(given, "value"):
        return _numbers(given.value, "sqrt_s_eV") * parse_energy(1 * given.unit)
    if isinstance(given, str):
        return np.array(parse_energy(given))
    if isinstance(given, list | tuple) and not all(isinstance(each, Real) for each in given):
        return _numbers([_in_eV(each) for each in given], "sqrt_s_eV")
    return _numbers(given, "sqrt_s_eV")


def _numbers(given: Any, name: str) -> Floats:
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array, not {quoted(given)}") from None


def _find(incoming: Sequence[int], outgoing: Sequence[int]) -> tuple[Reaction, bool]:
    """The reaction, and whether its own angle is π − θ."""
    try:
        return _by_codes()[tuple(incoming), tuple(outgoing)]
    except (KeyError, TypeError):
        raise InputError(
            f"no channel takes {incoming} to {outgoing}; give two PDG codes each, "
            "such as (12, -12) and (2, -2)"
        ) from None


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
