"""Energies at which a curve bends or ends because of a setting, and not of physics."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from nucascade.analysis.pictures import style
from nucascade.physics.electromagnetic.medium import LOWEST_ENERGY_EV
from nucascade.physics.sources.models.top_down import TopDownModel
from nucascade.storage.run import Result

# Labels nearer than this share of the axis become one.
_CLOSEST = 0.035
_LABEL_INCHES = 0.9
_END = {"energy_min": "start", "energy_max": "end"}
_RULE: dict[str, Any] = {"color": style.GREY, "lw": 0.7, "linestyle": (0, (1, 2)), "zorder": 1.5}
_VEIL = {"boxstyle": "square,pad=0.1", "facecolor": "white", "alpha": 0.75, "linewidth": 0}


def artificial_edges(run: Result) -> dict[str, float]:
    """Each one's energy at Earth in eV, by the setting that makes it."""
    described = run.description
    model, source, drawn = described.model, described.source, described.source.proposal
    edges = {"threshold": described.threshold_eV, "1 MeV": LOWEST_ENERGY_EV * described.is_folded}
    stretch = 1 + source.redshift_max
    for key, end_eV in zip(_END, drawn.range_eV, strict=False):
        at_earth_eV = end_eV if source.diffuse else end_eV / stretch
        if math.isclose(getattr(model, key) or 0, end_eV, rel_tol=1e-6):
            edges[key] = at_earth_eV
        # A decay's spectrum ends by itself at half the mass.
        elif model.file and (key == "energy_min" or not isinstance(model, TopDownModel)):
            edges[f"table's {_END[key]}"] = at_earth_eV
    if source.diffuse and drawn.line_chance:
        edges["redshift_max"] = drawn.line_eV / stretch
    return {name: energy_eV for name, energy_eV in edges.items() if energy_eV}


def mark_edges(axes: Axes, runs: Iterable[Result], unit_eV: float = 1.0) -> None:
    """Mark those inside the frame, which must be set."""
    low, high = axes.get_xlim()
    edges = {(eV / unit_eV, name) for run in runs for name, eV in artificial_edges(run).items()}
    inside = sorted(edge for edge in edges if low <= edge[0] <= high)
    if not inside:
        return
    across = axes.get_xaxis_transform()
    axes.vlines([x for x, _ in inside], 0, 1, transform=across, **_RULE)
    for x, words in _merged(inside, (high / low) ** _CLOSEST).items():
        on_left = math.log(x / low) > 0.9 * math.log(high / low)
        axes.annotate(
            ", ".join(dict.fromkeys(words)),
            (x, _clearest_height(axes, x)),
            xycoords=across,
            xytext=(-2 if on_left else 2, 0),
            textcoords="offset points",
            rotation=90,
            ha="right" if on_left else "left",
            va="bottom",
            fontsize=7,
            color=style.SMALL_PRINT,
            bbox=_VEIL,
        )


def _clearest_height(axes: Axes, x: float) -> float:
    """Where a label at `x` hides the fewest points of the curves, as a share of the axes."""
    to_shares = axes.transScale + axes.transLimits
    points = np.concatenate([np.empty((0, 2)), *(line.get_xydata() for line in axes.lines)])
    across, up = to_shares.transform(points[(points > 0).all(axis=1)]).T
    near = up[abs(across - to_shares.transform((x, 1))[0]) < _CLOSEST]
    length = min(_LABEL_INCHES * style.figure_of(axes).dpi / axes.bbox.height, 0.9)
    heights = np.linspace(0.03, 0.97 - length, 6)
    return float(min(heights, key=lambda low: ((near > low) & (near < low + length)).sum()))


def _merged(edges: list[tuple[float, str]], closest: float) -> Mapping[float, list[str]]:
    merged: dict[float, list[str]] = {}
    for x, name in edges:
        last = max(merged, default=0)
        merged.setdefault(last if x < last * closest else x, []).append(name)
    return merged
