"""The report's tables, as rows of plain text."""

import json
from collections.abc import Mapping
from typing import Any

from nucascade.analysis.pictures import names, style
from nucascade.analysis.queries.budgets import Budget

Pairs = list[tuple[str, str]]

# A table that the user brought may stand in the manifest; the report is no place for all of it.
_LONGEST_VALUE = 300


def energy_rows(totals: Budget) -> list[tuple[str, str, str]]:
    """What became of the injected energy: a name, eV per injected neutrino, and a share."""
    energies = {
        "injected": totals.injected_eV,
        "arrived": totals.arrived_eV,
        "lost to redshift": totals.redshift_loss_eV,
        "dropped": totals.dropped_eV,
        "thinned (zero on average)": totals.thinned_eV,
    }
    whole = totals.injected_eV or 1
    return [
        (name, names.number_text(energy, 4), names.percent_text(energy / whole))
        for name, energy in energies.items()
    ]


def budget_rows(grouped: Budget, *, coloured: bool) -> list[dict[str, str]]:
    return [
        {
            "name": names.text(row["name"]),
            "key": row["name"],
            "colour": style.colour(row["name"]) if coloured else "",
            "energy": names.number_text(row["energy_eV"], 3),
            "share": names.with_error(100 * row["share"], 100 * row["share_error"]),
            "particles": names.number_text(row["particles"], 3),
        }
        for row in grouped.rows.iter_rows(named=True)
    ]


def settings(section: Mapping[str, Any]) -> Pairs:
    """A section of the manifest, with the keys of inner tables joined by dots."""
    pairs: Pairs = []
    for key, value in section.items():
        if isinstance(value, Mapping):
            pairs += [(f"{key}.{inner}", text) for inner, text in settings(value)]
        elif value is not None:
            text = _spell(value)
            pairs.append(
                (key, text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…")
            )
    return pairs


def configuration_sections(configuration: Mapping[str, Any]) -> dict[str, Pairs]:
    """The sections, starting with those that tell one run from another."""
    order = sorted(configuration, key=lambda name: name not in ("run", "source"))
    return {f"[{name}]": settings(configuration[name]) for name in order}


def source_facts(source: Mapping[str, Any]) -> Pairs:
    """The normalisation of a source, and the digests of its tables."""
    return settings({key: source.get(key) for key in ("flux_per_primary", "inputs")})


def _spell(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_spell, value)) or "none"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
