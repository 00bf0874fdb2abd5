"""The kinds of value that keys hold, each with its unit and limits."""

import re
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, PlainSerializer

from nucascade.config.fields import items, measure, number, within
from nucascade.physics import units
from nucascade.physics.constants import ENERGY_LIMIT_EV, GRAM_EV, MPC_CM, REDSHIFT_LIMIT
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.sources.sampling.aiming import MESSENGERS, Window


def _with_unit(quantity: units.Quantity) -> PlainSerializer:
    return PlainSerializer(lambda value: f"{value!r} {quantity.unit}")


Distance = Annotated[float, measure(units.LENGTH, 0, 1e30), _with_unit(units.LENGTH)]
Radius = Annotated[float, measure(units.LENGTH, MPC_CM / 1e3, MPC_CM), _with_unit(units.LENGTH)]
Luminosity = Annotated[float, measure(units.POWER, 1, 1e100), _with_unit(units.POWER)]
Emissivity = Annotated[float, measure(units.EMISSIVITY, 1e-100, 1e10), _with_unit(units.EMISSIVITY)]
Density = Annotated[float, measure(units.ENERGY_DENSITY, 1, 1e12), _with_unit(units.ENERGY_DENSITY)]
Fraction = Annotated[float, number(1e-100, 1)]
# Its lower limit depends on what the source injects.
Energy = Annotated[float, measure(units.ENERGY, -np.inf, ENERGY_LIMIT_EV)]
RedshiftMax = Annotated[float, number(1e-3, REDSHIFT_LIMIT)]


def _windows(value: object) -> tuple[Window, ...]:
    listed = [items(each) for each in items(value)] if not isinstance(value, str) else [[]]
    if any(len(each) != 3 for each in listed):
        raise InputError('expected a list such as [["photon", "1e19 eV", "1e21 eV"]]')
    windows = []
    for particle, *ends in listed:
        low, high = (within(units.parse_energy(end), 0, ENERGY_LIMIT_EV, " eV") for end in ends)
        if low > high:
            raise InputError(f"the energies must rise, and {low:g} eV is above {high:g} eV")
        windows.append(Window(one_of(particle, MESSENGERS, "particle"), low, high))
    return tuple(windows)


def _column_names(value: object) -> tuple[str, ...]:
    # A name may hold spaces, as "log10 energy" does.
    listed = re.split("[,;]", value.strip().strip("[]")) if isinstance(value, str) else items(value)
    names = tuple(name.strip(" \t\"'") if isinstance(name, str) else "" for name in listed)
    if len(names) < 2 or not all(names):
        raise InputError('expected a name for each column, as in ["energy", "-", "nu_mu"]')
    return names


Windows = Annotated[tuple[Window, ...], BeforeValidator(_windows)]
Columns = Annotated[tuple[str, ...], BeforeValidator(_column_names)]


def _energy_unit(value: object) -> str:
    return units.unit_name(str(value), units.ENERGY)


EnergyUnit = Annotated[str, BeforeValidator(_energy_unit)]


def _hole_mass(value: object) -> float:
    mass_eV = units.parse_energy(value)
    if not 1e9 <= round(mass_eV / GRAM_EV) <= 1.000001e20:
        raise InputError(
            f'{mass_eV / GRAM_EV:g} g is outside the limits of 1e9 g and 1e20 g: write "1e15 g"'
        )
    return mass_eV


HoleMass = Annotated[float, BeforeValidator(_hole_mass)]
