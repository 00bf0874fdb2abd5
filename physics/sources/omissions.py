"""What a source leaves out, each in a sentence with its size. None is made for a small thing."""

from collections.abc import Iterator

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV, GRAM_EV, REDSHIFT_LIMIT
from nucascade.physics.sources.black_holes import hawking
from nucascade.physics.sources.showers import sizes
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import NEUTRINO_COUNT, PDG_CODES, Spectrum, gauss_points

# Before this, neutrinos of any energy that a run can hold are absorbed.
EARLIEST_REDSHIFT = 1e6

_RADIATING_MASS_EV = 1e4 * GEV
_UNDEFLECTED_EV = 1e18
_RELATIVISTIC_EV = 10 * GEV


def bare_line(mass_eV: float) -> Iterator[str]:
    if mass_eV > _RADIATING_MASS_EV:
        yield (
            "The decay is taken as a bare line, but neutrinos of this energy radiate W and Z, and "
            f"only {_percent(sizes.line_share(mass_eV))} of the mass stays in the line. The "
            "softer neutrinos, photons, electrons and nucleons that take the rest are left out: "
            'channel = "nunu" includes them.'
        )


def unlisted_energy(whole: Spectrum, mass_eV: float) -> Iterator[str]:
    if (share := whole.energy_eV / mass_eV) < 0.8:
        yield (
            f"The particles read from the table carry {_percent(share)} of the decaying mass, "
            "and the rest is left out."
        )


def energy_cut(whole: Spectrum, kept: Spectrum, low_eV: float) -> Iterator[str]:
    if (share := 1 - kept.energy_eV / whole.energy_eV) > 0.01:
        yield f"energy_min = {low_eV:g} eV leaves out {_percent(share)} of a decay's energy."


def no_showers(mass_eV: float, *, tabulated: bool) -> Iterator[str]:
    if tabulated:
        yield (
            "Only the table's neutrinos are injected. The photons, electrons and nucleons, which "
            f"take much of the other {_percent(1 - _direct_share(mass_eV))} of such a hole's "
            "power, are left out: showers = true reads their columns."
        )
        return
    yield (
        f"The black holes emit only direct neutrinos, {_percent(_direct_share(mass_eV))} of the "
        f"power of one of {mass_eV / GRAM_EV:.3g} g. All other particles are left out, and so are "
        f"the neutrinos of their decays, which raise the whole tail {sizes.HOLE_TAIL_GAIN:.2g} "
        "times: showers = true includes them."
    )


def no_halo(with_halo: SampledSource) -> Iterator[str]:
    local, far = _energy_flux(with_halo, with_halo.halo_redshift)
    if far and local > 0.02 * far:
        yield (
            f"The Milky Way's halo is left out. It would make the energy flux "
            f"{1 + local / far:.3g} times as large, and outshine all else in those photons and "
            "nucleons that are absorbed on longer ways: halo = true includes it."
        )


def redshift_cut(earlier: SampledSource, redshift_max: float) -> Iterator[str]:
    """`earlier` is the same model, carried further back."""
    kept, lost = _energy_flux(earlier, redshift_max)
    if lost > 0.01 * (kept + lost):
        remedy = "no run reaches further" if redshift_max >= REDSHIFT_LIMIT else "raise it"
        yield (
            f"redshift_max = {redshift_max:g} cuts the flux: emission from there back to z = "
            f"{earlier.redshift_max:g} would bring {_percent(lost / (kept + lost))} of the energy "
            f"from outside the Galaxy, before absorption, and more at low energies; {remedy}."
        )


def charged_particles(source: SampledSource) -> Iterator[str]:
    """Those that are injected, but that the propagation treats too simply."""
    if len(source.proposal.kind_chances) <= NEUTRINO_COUNT:
        return
    nearest = np.array([np.mean(source.proposal.redshifts[:2])])
    each = [_energy_at_earth(source, species, nearest) for species in range(len(PDG_CODES))]
    energy_eV, energy = each[0][0][0], np.concatenate([brought for _, brought in each])
    if not energy.any():
        return
    energy /= energy.sum()
    charged = energy[np.isin(abs(PDG_CODES), (11, 2212))][:, energy_eV < _UNDEFLECTED_EV].sum()
    if source.halo_redshift and charged > 0.1:
        yield (
            f"Electrons and protons below {_UNDEFLECTED_EV:g} eV carry {_percent(charged)} of the "
            "energy from the halo. Their fluxes, and the photons that they make there, are no "
            "prediction: the Galaxy's magnetic field, gas and starlight are left out."
        )
    if (slow := energy[abs(PDG_CODES) > 2000][:, energy_eV < _RELATIVISTIC_EV].sum()) > 0.1:
        yield (
            f"Nucleons below {_RELATIVISTIC_EV / GEV:g} GeV carry {_percent(slow)} of the energy. "
            "They travel and redshift as if they had no mass, so their flux is no prediction."
        )


def _direct_share(mass_eV: float) -> float:
    """Of one hole's power, in the neutrinos that it emits directly."""
    mass_g, x = np.array(mass_eV / GRAM_EV), np.linspace(0, 40, 401)
    per_temperature2 = np.trapezoid(x * hawking.neutrino_emission(x), x)
    power_eV_s = per_temperature2 * hawking.temperature_eV(mass_g) ** 2
    return float(power_eV_s / GRAM_EV / hawking.mass_loss_g_s(mass_g))


def _energy_at_earth(source: SampledSource, species: int, z: Floats) -> tuple[Floats, Floats]:
    """Energies of emission and what each brings, by [z, energy], where the flux is complete."""
    proposal, stretch = source.proposal, 1 + z[:, None]
    low, high = proposal.range_eV or (1, 1)
    places, weights = (each.ravel() for each in gauss_points(np.linspace(0, 1, 51), 3))
    span = np.maximum(np.log(high / low / stretch), 0)
    # The line is the last energy.
    energy_eV = np.column_stack([high * np.exp(-span * places), 0 * z + (proposal.line_eV or 1)])
    weights = np.column_stack([span * weights, proposal.line_eV / stretch >= low])
    on_line = np.broadcast_to(np.arange(len(places) + 1) == len(places), weights.shape).ravel()
    points = energy_eV.ravel(), z.repeat(len(places) + 1), np.full(weights.size, species), on_line
    return energy_eV, source.density(*points).reshape(weights.shape) * weights * energy_eV / stretch


def _energy_flux(source: SampledSource, divide: float) -> tuple[float, float]:
    """From below and above a redshift, in the commonest species."""
    cells = np.log1p(np.union1d(source.proposal.redshifts, divide))
    stretch, depths = (each.ravel() for each in gauss_points(cells, 2))
    z, commonest = np.expm1(stretch), int(np.argmax(source.proposal.kind_chances))
    flux = _energy_at_earth(source, commonest, z)[1].sum(axis=1) * depths
    return float(flux[z < divide].sum()), float(flux[z >= divide].sum())


def _percent(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{100 * share:.2g}%"
