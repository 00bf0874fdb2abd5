"""Make small runs with the real engine, and check what every record must obey."""

import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest
from particle import PDGID
from polars.testing import assert_frame_equal

import nucascade
from nucascade.analysis import budget

NEUTRINOS = (12, 14, 16)
# One cheap table in which every state crosses the Z peak.
Z_PEAK = {
    "source": {"redshift": 1, "energy": 2e22},
    "physics": {"channels": ["nunubar_uu"], "lightest_mass": 0.3},
    "sampling": {"force_interaction": True},
}


def configure(base=None, /, **sections):
    merged = {name: dict(keys) for name, keys in (base or {}).items()}
    for name, keys in sections.items():
        merged.setdefault(name, {}).update(keys)
    return nucascade.Config(**merged)


@contextmanager
def simulated(config, *, chunk_size=None, **options):
    with tempfile.TemporaryDirectory() as folder:
        with chunks_of(chunk_size):  # no longer, since runs may be closed in any order
            run = nucascade.simulate(config, Path(folder) / "run", **options)
        yield run


@contextmanager
def chunks_of(size):
    """Fix the size of a chunk, which also spares the pilot."""
    if size is None:
        yield
    else:
        with mock.patch("nucascade.running.simulation._plan", return_value=size):
            yield


def tables_of(config, **options):
    with simulated(config, **options) as run:
        return run.events.collect(), run.particles.collect()


def assert_same_tables(one, other):
    assert_frame_equal(one.events, other.events, check_exact=True)
    assert_frame_equal(one.particles, other.particles, check_exact=True)


def per_cascade(rows, value, cascades):
    """The sum of an expression over each cascade's rows."""
    values = rows.with_columns(value=value)
    return np.bincount(values["cascade_id"], values["value"].cast(float), cascades)


@cache
def conserved_numbers(pdg):
    """Three times the charge, three times the baryon number, and the lepton number."""
    code, sign = PDGID(pdg), int(np.sign(pdg))
    quarks = 1 if code.is_quark else 2 if code.is_diquark else 3 if code.is_baryon else 0
    return code.three_charge, sign * quarks, sign * code.is_lepton


def assert_sound(run):
    """Links and balances, conservation laws, what arrives, and the budget's closure."""
    assert nucascade.verify(run.path).faults == []
    events, particles = run.events.collect(), run.particles.collect()

    whole = (events["kind"] != "injection") & (events["dropped_energy_eV"] == 0)
    whole &= events["thinned_energy_eV"] == 0
    flows = pl.concat(
        [
            particles.select(event_id="end_event_id", pdg="pdg", sign=1),
            events.select("event_id", pdg="target_pdg", sign=1),
            particles.select(event_id="birth_event_id", pdg="pdg", sign=-1),
        ]
    ).drop_nulls()
    # What thinning adds can equal what it removes, so look for raised weights too.
    raised = particles.join(events, left_on="birth_event_id", right_on="event_id").filter(
        pl.col("weight") != pl.col("weight_right")
    )
    whole &= ~events["event_id"].is_in(raised["birth_event_id"].implode())
    flows = flows.join(events.filter(whole), on="event_id", how="semi")
    for number in range(3):
        value = {pdg: conserved_numbers(pdg)[number] for pdg in flows["pdg"].unique()}
        change = pl.col("pdg").replace_strict(value, return_dtype=pl.Int64) * pl.col("sign")
        broken = flows.group_by("event_id").agg(change=change.sum()).filter(pl.col("change") != 0)
        assert broken.is_empty(), flows.join(broken, on="event_id")

    arrivals = particles.filter(fate="arrived")
    assert set(arrivals["arrival_pdg"].abs()) <= {*NEUTRINOS, 22, 11, 2212, 2112}
    assert (arrivals["arrival_pdg"].sign() == arrivals["pdg"].sign()).all()
    in_states = run.manifest.configuration["physics"]["mixing"] == "mass-basis"
    has_state = particles["pdg"].abs().is_in(NEUTRINOS) & in_states
    assert (particles["mass_state"].is_not_null() == has_state).all()

    sums = budget(run)
    spent_eV = sums.arrived_eV + sums.redshift_loss_eV + sums.dropped_eV + sums.thinned_eV
    assert spent_eV == pytest.approx(sums.injected_eV, rel=1e-9)
