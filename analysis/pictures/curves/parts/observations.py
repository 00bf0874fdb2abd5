"""Limits, sensitivities and measurements on an axis of E²Φ in GeV."""

import textwrap
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from nucascade.analysis.limits.ratios import exposure_over_allowed
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.parts.bands import Frame
from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.observations import OBSERVATIONS
from nucascade.physics.sources.spectrum import gauss_points
from nucascade.storage.inputs.limits import Limit

_MESSENGERS = {"nu": ("nu",), "photon": ("photon",), "nucleon": ("nucleon", "proton", "neutron")}
# A bar at the limit, from which an arrow hangs.
_ARROW = Path(
    [(-0.3, 0), (0.3, 0), (0, 0), (0, -1), (-0.2, -0.62), (0, -1), (0.2, -0.62)],
    [Path.MOVETO, Path.LINETO] * 2 + [Path.MOVETO, Path.LINETO, Path.LINETO],
)
_CENTRED_ARROW = _ARROW.transformed(Affine2D().translate(0, 0.5))  # for the legend
# How far under a limit the frame reaches, so that a model that passes it is seen to.
_DEPTH = 20
# Feldman and Cousins's interval at 68% about one event without background.
_ONE_EVENT = (0.37, 1, 2.75)


@dataclass(frozen=True)
class Observation:
    """A limit as it is drawn. `of_flavours` says that it faces single ones, and not their sum."""

    limit: Limit
    look: dict[str, Any]
    of_flavours: bool

    @property
    def factor(self) -> int:
        return 3 if self.limit.per_flavour and not self.of_flavours else 1

    @property
    def points(self) -> tuple[Floats, Floats]:
        """A bin in which nothing was seen is at its upper error."""
        limit = self.limit
        up = 0 if limit.e2_error_up_eV is None else limit.e2_error_up_eV
        values = np.where(limit.e2_flux_eV > 0, limit.e2_flux_eV, up)
        return limit.energy_eV / GEV, self.factor * values / GEV

    @property
    def frame(self) -> Frame:
        x, y = self.points
        y = y[y > 0]
        depth = 2 if self.limit.form == "measurement" else _DEPTH
        # The wings of a differential limit rise out of sight.
        top = (
            y.max()
            if self.limit.form in ("measurement", "integral")
            else min(y.max(), 30 * y.min())
        )
        return Frame(x[0] / 2, x[-1] * 2, y.min() / depth, top * 4)

    @property
    def label(self) -> str:
        limit = self.limit
        # A label that starts with an underscore would be left out of the legend.
        name = (limit.title or limit.name).lstrip("_")
        name = name if len(name) <= 60 else f"{name[:59]}…"
        remarks = ["sensitivity"] * limit.sensitivity + ["× 3"] * (self.factor == 3)
        if limit.messenger == "nu" and self.of_flavours:
            remarks.append("per flavour" if limit.per_flavour else "all flavours")
        lines = textwrap.wrap(f"{name} ({', '.join(remarks)})" if remarks else name, 26)
        return "\n".join(map(names.literal, lines))

    def draw(self, axes: Axes) -> None:
        x, y = self.points
        look: dict[str, Any] = {
            "color": self.look["color"],
            "label": self.label,
            "zorder": 2.5,
            "linewidth": 1.2,
        }
        if self.limit.form == "measurement":
            self._draw_measurement(axes, look)
        elif self.limit.sensitivity:
            marker: dict[str, Any] = {
                "marker": self.look["marker"],
                "markersize": 4,
                "mfc": "none",
                "markevery": 0.1,
            }
            joined = self.limit.form != "integral"
            axes.plot(x, y, linestyle=":" if joined else "", **marker, **look)
        elif self.limit.form == "integral":
            look |= {"linestyle": "", "mfc": "none", "mew": 1.1}
            axes.plot([], [], marker=_CENTRED_ARROW, markersize=10, **look)
            del look["label"]
            axes.plot(x, y, marker=_ARROW, markersize=20, **look)
        else:
            arrows: dict[str, Any] = {"marker": _ARROW, "markersize": 14, "mfc": "none", "mew": 0.8}
            axes.plot(x, y, linestyle="-", markevery=0.06, **arrows, **look)

    def _draw_measurement(self, axes: Axes, look: dict[str, Any]) -> None:
        limit, (x, y) = self.limit, self.points
        down, up = (
            np.zeros_like(y) if error is None else self.factor * error / GEV
            for error in (limit.e2_error_down_eV, limit.e2_error_up_eV)
        )
        lower = np.maximum(y - down, y * 1e-30)  # positive, for a logarithmic axis
        marker: dict[str, Any] = {"marker": self.look["marker"], "markersize": 3}
        if _is_fit(limit):
            look["linewidth"] = 3
            axes.plot(x, y, linestyle="-", alpha=0.75, **look)
            axes.fill_between(x, lower, y + up, color=look["color"], alpha=0.2, linewidth=0)
            return
        seen = limit.e2_flux_eV > 0
        seen &= True if limit.is_upper_limit is None else ~limit.is_upper_limit
        axes.plot(x[seen], y[seen], linestyle="", **marker, **look)
        axes.vlines(x[seen], lower[seen], (y + up)[seen], color=look["color"], linewidth=0.8)
        if not seen.all():
            arrows: dict[str, Any] = {"marker": _ARROW, "markersize": 14, "mfc": "none", "mew": 0.8}
            axes.plot(x[~seen], y[~seen], linestyle="", color=look["color"], **arrows)
        if limit.energy_low_eV is not None and limit.energy_high_eV is not None:
            ends = limit.energy_low_eV / GEV, limit.energy_high_eV / GEV
            axes.hlines(y, *ends, color=look["color"], linewidth=0.8)


def observations(limits: Sequence[Limit], species: Collection[str]) -> list[Observation]:
    """Each in a colour of its own, beside the curves of these species."""
    of_flavours = "nu" not in species and any(name.startswith("nu_") for name in species)
    return [
        Observation(_as_measured(limit), look | {"marker": style.limit_marker(n)}, of_flavours)
        for n, (limit, look) in enumerate(zip(limits, style.limit_looks(limits), strict=True))
    ]


def _is_fit(limit: Limit) -> bool:
    """A built-in formula, whose points are none of the experiment's."""
    return bool(limit._observation) and limit.form == "measurement" and limit.energy_low_eV is None


def _as_measured(limit: Limit) -> Limit:
    """A search whose one event has an energy, as the flux ∝ E⁻² that gives it in its range."""
    if not limit._observation or (event := OBSERVATIONS[limit._observation].event) is None:
        return limit
    low_eV, middle_eV, high_eV = np.array(event.quantiles_eV)[:, None]
    logs, weights = (
        x.ravel() for x in gauss_points(np.log(np.geomspace(low_eV[0], high_eV[0], 9)), 3)
    )
    events = (
        limit.allowed_events * weights @ (exposure_over_allowed(limit, np.exp(logs)) / np.exp(logs))
    )
    down, value, up = np.array(_ONE_EVENT)[:, None] / events
    return replace(
        limit,
        form="measurement",
        energy_eV=middle_eV,
        energy_low_eV=low_eV,
        energy_high_eV=high_eV,
        e2_flux_eV=value,
        e2_error_down_eV=value - down,
        e2_error_up_eV=up - value,
        title=f"{limit.title} event",
    )


def faces(limit: Limit, species: str) -> bool:
    """Whether it is an observation of this species."""
    return species.removesuffix("_bar").partition("_")[0] in _MESSENGERS[limit.messenger]


def observation_notes(drawn: Sequence[Observation]) -> list[str]:
    limits = [each.limit for each in drawn]
    forms = {each.form for each in limits}
    fits = [each.title for each in limits if _is_fit(each)]
    notes = {
        "A limit per flavour is drawn times 3, to face the sum of the flavours.": any(
            each.factor == 3 for each in drawn
        ),
        "Lone arrows are integral limits, drawn as E Φ(>E).": "integral" in forms,
        "An exposure is drawn as the limit at 90% that its events set on each decade.": "exposure"
        in forms,
        f"{', '.join(fits)}: the published fit to the data.": bool(fits),
    }
    return [note for note, applies in notes.items() if applies]
