"""All that lies between a source and Earth. Nothing else builds a cosmology or a medium."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from nucascade.physics.cosmology import Cosmology
from nucascade.physics.neutrinos.mixing import NUFIT, Mixing
from nucascade.physics.notes import Kind, Note

if TYPE_CHECKING:  # the media load slowly, and most queries need none
    from nucascade.physics.electromagnetic.medium import CascadeMedium
    from nucascade.physics.neutrinos.medium import Medium

# What a key of [physics] stood for in the runs that were stored before it existed.
BEFORE_THE_KEY: dict[str, Any] = {
    "propagate": [],
    "cascade_fields": ["cmb", "ebl", "radio"],
    "radio_history": "like-cmb",
    "magnetic_field": 0.0,
    "polarisation": False,
    "overdensity_index": 0.0,
    "off_shell_w": False,
    "galaxy": False,
    "galactic_field": 6e-6,
    "halo_field": 1e-7,
}

# They change no record, so a stored run answers for any values of them.
FIELD_KEYS = ("galactic_field", "halo_field")
GALAXY_KEYS = ("galaxy", *FIELD_KEYS)

# Each instance tabulates its integrals anew.
_shared_cosmology = lru_cache(maxsize=4)(Cosmology)


@dataclass(frozen=True, kw_only=True)
class Universe:
    """The keys of `[physics]` and `[cosmology]`, and the objects that they stand for."""

    hubble: float
    omega_matter: float
    channels: tuple[str, ...]
    secondaries: bool
    photon_fields: tuple[str, ...]
    propagate: tuple[str, ...]
    cascade_fields: tuple[str, ...]
    radio_history: str
    magnetic_field: float
    galaxy: bool
    galactic_field: float
    halo_field: float
    polarisation: bool
    off_shell_w: bool
    mixing: str
    ordering: str
    lightest_mass: float
    nature: str
    overdensity: float
    overdensity_index: float
    theta12: float
    theta13: float
    theta23: float
    delta: float
    dm21: float
    dm3l: float

    @property
    def propagates_nucleons(self) -> bool:
        return "nucleons" in self.propagate

    @property
    def propagates_photons(self) -> bool:
        """And electrons. A record then holds the neutrinos of their cascades."""
        return "electromagnetic" in self.propagate

    def propagates(self, messenger: str) -> bool:
        """Whether "nu", "photon" or "nucleon" does more on its way than redshift."""
        others = {"photon": self.propagates_photons, "nucleon": self.propagates_nucleons}
        return messenger == "nu" or others[messenger]

    @property
    def cosmology(self) -> Cosmology:
        return _shared_cosmology(self.hubble, self.omega_matter)

    @cached_property
    def oscillation(self) -> Mixing:
        angles = self.theta12, self.theta13, self.theta23, self.delta
        return Mixing(*angles, self.dm21, self.dm3l, self.lightest_mass)

    @cached_property
    def medium(self) -> "Medium":
        """What neutrinos meet."""
        from nucascade.physics.backgrounds.photon_fields import photon_fields
        from nucascade.physics.neutrinos.medium import Medium

        return Medium(
            cosmology=self.cosmology,
            mixing=self.oscillation,
            channels=self.channels,
            dirac=self.nature == "dirac",
            overdensity=self.overdensity,
            photon_fields=photon_fields(self.photon_fields, self.radio_history),
            flavour_averaged=self.mixing == "flavour-averaged",
            overdensity_index=self.overdensity_index,
            off_shell_w=self.off_shell_w,
        )

    @property
    def cascade_medium(self) -> "CascadeMedium":
        """What photons, electrons and nucleons meet."""
        from nucascade.physics.backgrounds.photon_fields import photon_fields
        from nucascade.physics.electromagnetic.medium import CascadeMedium

        fields = photon_fields(self.cascade_fields, self.radio_history)
        return CascadeMedium(self.cosmology, fields, self.magnetic_field)

    def unlikely_values(self) -> Iterator[Note]:
        """Those that are allowed, but look like a slip."""
        for key, measured in best_fit(self.ordering).items():
            value = getattr(self, key)
            if key.startswith("dm"):
                if not 1 / 3 < (ratio := value / measured) < 3:
                    yield Kind.ODD_SPLITTING.note(ratio, key=key, value=value, measured=measured)
            elif 0 < abs(value) <= (6.3 if key == "delta" else 1.6):
                yield Kind.SMALL_ANGLE.note(value, key=key, measured=measured)


def best_fit(ordering: str) -> dict[str, float]:
    """The measured oscillation parameters, by their keys."""
    fit = NUFIT[ordering]
    return {
        "theta12": fit.theta12_deg,
        "theta13": fit.theta13_deg,
        "theta23": fit.theta23_deg,
        "delta": fit.delta_deg,
        "dm21": fit.dm21_eV2,
        "dm3l": fit.dm3l_eV2,
    }
