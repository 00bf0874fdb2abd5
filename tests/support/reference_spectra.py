"""Decay and Hawking spectra made elsewhere, beside ours."""

import numpy as np
import polars as pl
from scipy.integrate import cumulative_trapezoid

from nucascade.physics.constants import GEV
from nucascade.physics.sources.black_holes.hawking import SPINS, primary_emission, temperature_eV
from nucascade.physics.sources.showers.grid import Final, energy_GeV
from nucascade.physics.sources.spectrum import PDG_CODES
from nucascade.storage.tables.showers import CachedShowers

# The tables have their neutrons decayed, which leaves the proton 99.9% of the energy.
CODES = {"nu": (12, 14, 16), "photon": (22,), "electron": (11,), "proton": (2212, 2112)}
BLACKHAWK = ("photon", "electron", "nu_e", "nu_mu", "nu_tau", "proton")
KEYS = ["channel", "mass_GeV", "species", "x_low", "x_high"]


def energy_share(channel, mass_GeV, species, x_low, x_high):
    """Of the mass, with any line in a bin that ends at 1."""
    spectrum = CachedShowers().of_decay(mass_GeV * GEV, {channel: 1.0})
    half_eV = spectrum.line_eV
    energy_eV = spectrum.between(x_low * half_eV, x_high * half_eV).continuum_moment(1)
    energy_eV += (x_high == 1) * half_eV * spectrum.line
    return energy_eV[np.isin(np.abs(PDG_CODES), CODES[species])].sum() / (2 * half_eV)


def ratios(path, column, **chosen):
    """The table's rows, summed over flavours, with our share over its `column` as `ratio`."""
    table = pl.read_csv(path, infer_schema_length=None)
    name = pl.col("channel")
    table = (table.filter(**chosen) if chosen else table).with_columns(
        pl.col("species").str.replace("nu_.*", "nu"),
        pl.when(name.str.starts_with("nu")).then(name).otherwise(name + name),
    )
    rows = table.group_by(KEYS, maintain_order=True).agg(theirs=pl.col(column).sum())
    rows = rows.filter(pl.col("species").is_in(CODES), pl.col("theirs") > 0)
    ours = [energy_share(*row) for row in rows.select(KEYS).iter_rows()]
    return rows.with_columns(ratio=pl.Series(ours) / pl.col("theirs"))


def hole_powers(mass_g, edges_GeV, decaying_above_GeV=0.0):
    """GeV/s by species and band. Unstable particles below some energy can be left out."""
    levels = range(460, -200, -1)
    energy = energy_GeV(levels)
    x, above = energy * GEV / temperature_eV(mass_g), energy > decaying_above_GeV
    primaries = np.array([energy * GEV * primary_emission(x, spin) for spin in SPINS])
    emitted = (
        CachedShowers()
        .of_holes()
        .secondaries((primaries * above)[:, None], levels, len(levels))[:, 0]
    )
    _, fermion, vector = primaries * ~above
    emitted[: Final.PROTON] += 2 * np.array([fermion, fermion, fermion, vector, 2 * fermion])
    emitted[Final.PROTON] += emitted[Final.NEUTRON]
    return {name: _in_bands(energy, emitted[Final[name.upper()]], edges_GeV) for name in BLACKHAWK}


def blackhawk_powers(path, edges_GeV):
    """The same from a file of BlackHawk's secondary spectra."""
    energy, *columns = np.loadtxt(path, skiprows=2).T
    by_name = zip(BLACKHAWK, columns, strict=True)
    return {name: _in_bands(energy, energy * per_GeV, edges_GeV) for name, per_GeV in by_name}


def _in_bands(energy, per_log, edges):
    running = cumulative_trapezoid(per_log * energy, np.log(energy), initial=0)
    return np.diff(np.interp(np.log(edges), np.log(energy), running))
