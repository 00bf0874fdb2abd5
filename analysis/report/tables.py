"""The report's tables, as rows of plain text."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any, cast

import polars as pl

from nucascade.analysis.limits.comparisons import Comparison, notes_of
from nucascade.analysis.pictures import names, style
from nucascade.analysis.queries.budgets import Budget
from nucascade.physics.sources.source import Source

Pairs = list[tuple[str, str]]

# A table that the user brought may stand in the manifest; the report is no place for all of it.
_LONGEST_VALUE = 300
_FATES = {
    "injected_eV": "injected",
    "arrived_eV": "arrived",
    "redshift_loss_eV": "lost to redshift",
    "dropped_eV": "dropped",
    "thinned_eV": "thinned (zero on average)",
}


def energy_rows(totals: Budget) -> list[tuple[str, str, str]]:
    """What became of the injected energy: a name, eV per primary, and a share."""
    energies = totals.totals
    return [
        (
            name,
            names.rounded(energies[key], _error(totals, key)),
            share_of_injected(totals, key),
        )
        for key, name in _FATES.items()
    ]


def share_of_injected(totals: Budget, key: str) -> str:
    return names.percent_text(totals.totals[key] / (totals.injected_eV or 1))


def _error(totals: Budget, key: str) -> float:
    return cast(float, totals.errors[key])


def budget_rows(grouped: Budget, by: str) -> list[dict[str, str]]:
    """Each group's energy is known no better than its share, or than their sum."""
    common = _error(grouped, "arrived_eV") / (grouped.arrived_eV or 1)
    relative = (pl.col("share_error") / pl.col("share")).fill_nan(0).clip(common)
    rows = grouped.rows.with_columns(
        energy_error_eV=relative * pl.col("energy_eV"),
        particles_error=grouped.errors["particles"],
    )
    return [_budget_row(row, by) for row in rows.iter_rows(named=True)]


def _budget_row(row: Mapping[str, Any], by: str) -> dict[str, str]:
    name, particles = row["name"], row["particles"]
    return {
        "name": "none" if (by, name) == ("first", "primary") else names.text(name),
        "key": name,
        "colour": "" if by == "first" else style.colour(name),
        "energy": names.rounded(row["energy_eV"], row["energy_error_eV"]),
        "share": names.with_error(100 * row["share"], 100 * row["share_error"]),
        "particles": ""
        if particles is None
        else names.with_error(particles, row["particles_error"]),
    }


def verdict_rows(comparisons: Sequence[Comparison]) -> list[dict[str, Any]]:
    return [
        {
            "name": each.limit.title or each.limit.name,
            "ratio": _ratio(each),
            "energy": names.number_text(each.energy_eV) if each.energy_eV else "",
            "verdict": "; ".join([*_findings(each), *[f"over {each.region}"] * bool(each.region)]),
            "exceeds": each.ratio > 1 and not each.limit.sensitivity,
        }
        for each in comparisons
    ]


def warning_lines(comparisons: Sequence[Comparison], told: Collection[str]) -> list[str]:
    """Each warning that is not `told` elsewhere once, with the observations that it holds for."""
    whose: dict[str, list[str]] = {}
    for each in comparisons:
        for warning in (warning for warning in each.warnings if warning not in told):
            whose.setdefault(warning.removesuffix("."), []).append(
                each.limit.title or each.limit.name
            )
    return [f"{'; '.join(limits)}: {warning}." for warning, limits in whose.items()]


def _ratio(comparison: Comparison) -> str:
    """No limit is known to 1%, however exact the flux."""
    ratio, error = comparison.ratio, comparison.ratio_error or 0.0
    return names.with_error(ratio, error) if error > 0.01 * ratio else names.number_text(ratio)


def _findings(comparison: Comparison) -> list[str]:
    if comparison.energy_eV is None:
        return ["nothing arrives in its range"]
    ratio, error, future = (
        comparison.ratio,
        comparison.ratio_error or 0.0,
        comparison.limit.sensitivity,
    )
    sides = ("out of its reach", "within its reach") if future else ("allowed", "excluded")
    findings = [sides[ratio > 1] + ", but by less than two errors" * (abs(ratio - 1) < 2 * error)]
    if events := comparison.expected_events:
        findings.append(f"{names.rounded(events, events * error / ratio, most=2)} events expected")
    if bound_s := comparison.lifetime_bound_s:
        lifetime = names.rounded(bound_s, bound_s * error / ratio, most=2)
        findings.append(f"{'would test τ/f up to' if future else 'τ/f >'} {lifetime} s")
    return findings + ["see the warning below"] * any(note.about for note in notes_of(comparison))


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


def source_facts(source: Source) -> Pairs:
    """The normalisation of a source, and the digests of its tables."""
    digests = {f"{key}.sha256": each.get("sha256") for key, each in source.inputs.items()}
    return settings({"flux_per_primary": source.flux_per_primary, **digests})


def _spell(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_spell, value)) or "none"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
