"""An observation that a flux is compared with."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from nucascade.physics.arrays import Flags, Floats
from nucascade.physics.regions import Region
from nucascade.storage.inputs.observed import Form, Messenger
from nucascade.storage.inputs.told import allowed_events


@dataclass(frozen=True, eq=False, repr=False)
class Limit:
    """A limit, a sensitivity, a measured spectrum or an exposure, antiparticles included.

    `e2_flux_eV` is E²Φ in eV cm⁻² s⁻¹, and per sr if `diffuse`. For an integral limit it is
    E Φ(>E), and for an exposure the differential limit that its `observed_events` set.
    `flavours_assumed` says that neither the file nor the user told whether it is `per_flavour`.
    A measurement has total errors of E²Φ, and may have bin edges. `exposure_cm2_s` is also times
    sr if `diffuse`. `title` is for legends, and `reading` says how the file was understood.
    Where a measurement `is_upper_limit`, its value is that limit. `level` is the confidence level
    of its limits, and `region` the part of the sky that it sees, if those are known.
    """

    name: str
    energy_eV: Floats
    e2_flux_eV: Floats
    diffuse: bool
    per_flavour: bool
    flavours_assumed: bool
    width_decades: float
    _: KW_ONLY
    messenger: Messenger = "nu"
    form: Form = "differential"
    sensitivity: bool = False
    e2_error_up_eV: Floats | None = None
    e2_error_down_eV: Floats | None = None
    energy_low_eV: Floats | None = None
    energy_high_eV: Floats | None = None
    exposure_cm2_s: Floats | None = None
    observed_events: int = 0
    background_events: float = 0.0
    title: str = ""
    reading: str = ""
    is_upper_limit: Flags | None = None
    level: float | None = None
    region: Region | None = None
    # Whether the user chose the region, which then wins over a source's `declination`.
    _region_chosen: bool = False
    # Its name among the built-in ones, if it is one.
    _observation: str = ""
    # The keys of its metadata that neither the file nor the user told.
    _assumed: tuple[str, ...] = ()
    # Among the curves of its file.
    _label: str = ""

    @property
    def allowed_events(self) -> float:
        """The Poisson bound at 90% on the events of a signal: 2.303 if none is seen."""
        return allowed_events(self.observed_events, self.background_events)

    @property
    def particle(self) -> str:
        return "neutrino" if self.messenger == "nu" else self.messenger

    @property
    def range_eV(self) -> tuple[float, float]:
        """Nothing counts outside it."""
        low, high = self.energy_eV[0], math.inf if self.form == "integral" else self.energy_eV[-1]
        if self.form == "measurement":
            low = low if self.energy_low_eV is None else self.energy_low_eV[0]
            high = high if self.energy_high_eV is None else self.energy_high_eV[-1]
        return float(low), float(high)

    def __str__(self) -> str:
        facts = [f"{self.messenger}s"]
        if self.messenger == "nu":
            facts = ["per flavour" if self.per_flavour else "all flavours"]
            facts[0] += ", assumed" if self.flavours_assumed else ""
        facts += [
            f"{self.width_decades:g}-decade width" if self.form == "differential" else self.form
        ]
        facts += ["a sensitivity"] if self.sensitivity else []
        return f"{self.name} ({'; '.join(facts)})"

    def __repr__(self) -> str:
        return f"<Limit {self}, {self.energy_eV[0]:.3g} to {self.energy_eV[-1]:.3g} eV>"


def limit_of_exposure(limit: Limit, exposure_cm2_s: Floats) -> Floats:
    """The differential limit on E²Φ that its events set."""
    with np.errstate(all="ignore"):
        per_event = limit.energy_eV / (math.log(10) * limit.width_decades * exposure_cm2_s)
    return np.asarray(limit.allowed_events * per_event)
