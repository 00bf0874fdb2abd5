"""The columns of the two tables, with their units and meanings."""

import pyarrow as pa

from nucascade.storage.kinds import FATES, KINDS


def _column(
    name: str, dtype: pa.DataType, meaning: str, *, unit: str = "", nullable: bool = False
) -> pa.Field:
    return pa.field(name, dtype, nullable, metadata={"description": meaning, "unit": unit})


_CASCADE_ID = _column("cascade_id", pa.int64(), "number of the primary, from 0")

EVENTS = pa.schema(
    [
        _column("event_id", pa.int64(), "unique in the run, and larger than its parent's"),
        _CASCADE_ID,
        _column(
            "parent_event_id",
            pa.int64(),
            "event that made the incoming particle, or the nearest common ancestor of those "
            "that made several; null for an injection",
            nullable=True,
        ),
        _column("kind", pa.string(), ", ".join(KINDS)),
        _column("channel", pa.string(), "channel of an interaction", nullable=True),
        _column("z", pa.float64(), "redshift"),
        _column("energy_eV", pa.float64(), "total incoming energy at z", unit="eV"),
        _column("weight", pa.float64(), "statistical weight"),
        _column("sqrt_s_eV", pa.float64(), "centre-of-mass energy", unit="eV", nullable=True),
        _column("target_pdg", pa.int32(), "PDG code of a collision's target", nullable=True),
        _column("target_mass_state", pa.int8(), "1 to 3 for a relic neutrino", nullable=True),
        _column("target_energy_eV", pa.float64(), "target's energy at z", unit="eV", nullable=True),
        _column(
            "dropped_energy_eV", pa.float64(), "weighted energy of products left out", unit="eV"
        ),
        _column(
            "thinned_energy_eV",
            pa.float64(),
            "weighted energy that thinning removed, less what it added to the survivors",
            unit="eV",
        ),
    ]
)

PARTICLES = pa.schema(
    [
        _column("particle_id", pa.int64(), "unique in the run, and larger than its parents'"),
        _CASCADE_ID,
        _column("birth_event_id", pa.int64(), "event that made it"),
        _column(
            "end_event_id",
            pa.int64(),
            "event that ended it; null if arrived or cascaded",
            nullable=True,
        ),
        _column("pdg", pa.int32(), "PDG code at birth; only a label if born in a mass state"),
        _column(
            "mass_state", pa.int8(), "state in which a neutrino travels, 1 to 3", nullable=True
        ),
        _column("energy_eV", pa.float64(), "energy at birth", unit="eV"),
        _column("weight", pa.float64(), "statistical weight"),
        _column("fate", pa.string(), ", ".join(FATES)),
        _column("arrival_pdg", pa.int32(), "PDG code at Earth, after oscillation", nullable=True),
        _column(
            "arrival_energy_eV",
            pa.float64(),
            "energy at Earth; if cascaded, of its whole cascade",
            unit="eV",
            nullable=True,
        ),
    ]
)

SCHEMAS = {"events": EVENTS, "particles": PARTICLES}

# Ids stay below 2⁵³, so that a reader who takes nullable links as floats loses nothing. The first
# parts start 2³² apart, as in format 1, and the rest as close as their rows allow.
_SPARSE_PARTS, _SPARSE_STEP, _DENSE_STEP = 2**20, 2**32, 2**22
MOST_PARTS = _SPARSE_PARTS + 2**52 // _DENSE_STEP


def first_id(part_number: int) -> int:
    """Where a part's ids start in both tables, so that no two workers can collide."""
    sparse = min(part_number, _SPARSE_PARTS)
    return sparse * _SPARSE_STEP + (part_number - sparse) * _DENSE_STEP
