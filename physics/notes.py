"""What the reader of a result must know. A note is data, and becomes a sentence when shown."""

import string
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum

# Below this the Galaxy's field holds protons, and its light and field turn e± into photons.
GALACTIC_EV = 1e18
# Above this a cascade's electrons lose more to a field of 1 nG than they hand on to photons.
FIELD_MATTERS_EV = 1e17

_GALAXY = (
    "The Galaxy's magnetic field and light are not simulated here, so the halo's electrons, its "
    f"protons below {GALACTIC_EV:g} eV and the photons that they would make are no prediction. "
    "Those photons can make a bound 25 times as strong: galaxy = true includes them."
)


class Kind(Enum):
    """Each with its sentence. The format `share` writes a fraction in per cent."""

    # Of the record.
    INCOMPLETE = (
        "This run is incomplete: it holds {size:,} of {wanted:,} primaries, and results are "
        "normalised to those it holds."
    )
    DAMAGED = "Damaged parts are left out: {faults}."
    MIXED = (
        "This run was resumed by versions that make other cascades than those that began it. Its "
        "manifest says which made each part."
    )
    LOST = (
        "{size:,} primaries in damaged parts were left out when this run was merged. Results are "
        "normalised to the rest."
    )
    PAIRS_OF_ONE_SHARE = (
        "Version 0.2 began this run, and gave every e± of pair loss m/m_p of its proton's energy. "
        "Their photons above 1e14 eV and their synchrotron photons are no prediction."
    )
    POOL_REUSE = (
        "Pooled final states were used up to about {size:.1f} times each, so true errors can be "
        "up to {factor:.1f} times those shown."
    )
    REWEIGHTED = (
        "This run is reweighted to another source: its {primaries:,} primaries have an effective "
        "sample size of {size:,.0f}."
    )
    FEW_PRIMARIES = "With so few effective primaries, even the errors are unreliable."
    MISSED_ENERGY = (
        "The reweighted primaries miss {size:.0%} of its energy, which the errors do not show: "
        "simulate this source directly."
    )
    FEW_UNTOUCHED = (
        "This run spent its draws on interactions, so its counted untouched flux rests on few, "
        "and may have errors that are too small: use --estimator expected."
    )
    UNDRAWN = (
        "{primaries} are expected to interact only {size:.2g} times in this run. So their "
        "products are missing or rest on a few events, and the errors of those can be far too "
        'small: simulate with importance = "interactions" or force_interaction = true.'
    )
    SEE_EMISSION = (
        "The origin `primary` is all that the source's own shower made: group by `emission` to "
        "see how it did."
    )
    UNKNOWN_AS_FALSE = (
        "It is not known which of the source's own particles came through {particle}, so they "
        "count as not through it. The grouping through:{particle} shows them as `unknown`."
    )
    NOTHING_ARRIVES = "no {selected}particle arrives at Earth in this run"

    # Of a solution.
    SOLVED = (
        "This is a solution of the cascade equations, so it has no statistical error. It agrees "
        "with recorded cascades to about 3% in bins of half a decade, and resolves what interacted "
        "to a twentieth of a decade."
    )
    SHARP_SOURCE = (
        "The products of a line or a point can be off by 10 to 15% in their softest and hardest "
        "bins."
    )
    PILE_UP = (
        "The solver smears the pile-up of a line's nucleons, by up to 25% in a tenth of a decade: "
        "a run gives its shape."
    )

    # Of the physics.
    SMALL_ANGLE = (
        "physics.{key} = {size:g} looks like radians or a sine, but is taken in degrees; the "
        "measured value is {measured:g}."
    )
    ODD_SPLITTING = (
        "physics.{key} = {value:g} eV^2 is {size:.3g} times the measured splitting, "
        "{measured:g} eV^2."
    )
    NOTHING_PROPAGATED = (
        "Photons, electrons and protons only redshift: their absorption, cascades and deflection "
        "are not simulated."
    )
    PHOTONS_UNPROPAGATED = (
        "Photons and electrons only redshift: their absorption and cascades are not simulated."
    )
    PROTONS_UNPROPAGATED = (
        "Protons only redshift: their interactions and deflection are not simulated."
    )
    FOLDED = (
        "Photons and electrons were folded after the run. The neutrinos of their cascades are "
        "included, but do not interact again{nucleons}."
    )
    BELOW_GRID = (
        "Cascades are followed down to 1 MeV: their photons and electrons below it are missing."
    )
    GALAXY = _GALAXY
    GALAXY_SHARE = _GALAXY + " Those electrons and protons carry {size:share} of the energy."
    TRAPPED = (
        "The Galaxy's field traps the halo's electrons, and its protons below "
        f"{GALACTIC_EV:g} eV. Their diffusion is not simulated, so their flux is no prediction."
    )
    SOFT_ELECTRONS = (
        "Up to {size:share} of the halo's photons here are made by e± below 1 TeV. They are cooled "
        "where they are born, but would travel far or escape, so that part is uncertain."
    )
    THRESHOLD = (
        "Products born below the threshold of {threshold_eV:.3g} eV were dropped, so results "
        "below it are too low. They would have brought {size:share} of the energy at "
        "Earth{cascades}."
    )
    MESONS = (
        "Mesons decay where they are born, but at these energies and redshifts some would first "
        "meet a CMB photon. They carry roughly {size:.0%} of the energy, so the neutrinos come "
        "out too hard."
    )
    MAGNETIC_FIELD = (
        "Photons above 1e17 eV from outside the Galaxy depend on the unknown field on their way. "
        "This is for magnetic_field = {field_G:g} G; from none to 1 nG they can fall ten times or "
        "more."
    )
    OMEGA_CAS = "omega_cas lacks the products that this run dropped"

    # Of the source.
    BARE_LINE = (
        "The decay is taken as a bare line, but neutrinos of this energy radiate W and Z, and "
        "only {kept:share} of the mass stays in the line. The softer neutrinos, photons, "
        'electrons and nucleons that take the rest are left out: channel = "nunu" includes them.'
    )
    UNLISTED_ENERGY = (
        "The particles read from the table carry {kept:share} of the decaying mass, and the rest "
        "is left out."
    )
    ENERGY_CUT = "energy_min = {energy_eV:g} eV leaves out {size:share} of a decay's energy."
    HOLE_ENERGY_CUT = (
        "energy_min = {energy_eV:g} eV leaves out {least}{size:share} of the energy that the holes "
        "emit{within}."
    )
    BELOW_ENERGY_MIN = (
        "Nothing is injected below energy_min = {size:g} eV, though this source emits there, so "
        "the flux below that energy is too low, perhaps by orders of magnitude."
    )
    UNCHECKED_X = (
        "Below {size:.2g} eV the decay's own particles have x = 2E/m under 1e-6. No other "
        "calculation reaches there, so take their flux as an estimate."
    )
    SHORT_LIVED = (
        "This relic decays within the age of the universe. The bounds from the CMB and from "
        "nucleosynthesis are not applied, and are often stronger than those from fluxes."
    )
    ANNIHILATION = (
        "The bounds on annihilation from the CMB and from unitarity are not applied. Within 2 kpc "
        "of the Galactic centre, the halo's profile and the Galaxy's field are poorly known."
    )
    TABLE_WITHOUT_SHOWERS = (
        "Only the table's neutrinos are injected. The photons, electrons and nucleons, which "
        "take much of the other {size:share} of such a hole's power, are left out: "
        "showers = true reads their columns."
    )
    NO_SHOWERS = (
        "The black holes emit only direct neutrinos, {kept:share} of the power of one of "
        "{mass_g:.3g} g. All other particles are left out, and so are the neutrinos of their "
        "decays, which raise the whole tail {gain:.2g} times: showers = true includes them."
    )
    NO_HALO = (
        "The Milky Way's halo is left out. It would make the energy flux {size:.3g} times as "
        "large, and outshine all else in those photons and nucleons that are absorbed on longer "
        "ways: halo = true includes it."
    )
    REDSHIFT_CUT = (
        "redshift_max = {redshift:g} cuts the flux: emission from there back to z = {earliest:g} "
        "would bring {size:share} of the energy from outside the Galaxy, before absorption, and "
        "more at low energies; {remedy}."
    )
    SLOW_NUCLEONS = (
        "Nucleons below {energy_GeV:g} GeV carry {size:share} of the energy. They travel and "
        "redshift as if they had no mass, so their flux is no prediction."
    )
    UNKNOWN = "a stored note of a kind that this version does not make"
    NO_EMISSION = "the source injects nothing in its range of energy and redshift"

    # Of a comparison with a limit.
    ESTIMATE = "The comparison with a limit is an estimate, not a likelihood."
    AS_COUNTED = "its exposure has no systematic error, and no dependence on flavour or declination"
    THRESHOLD_IN_RANGE = (
        "the threshold of {size:.3g} eV drops {particle}s in its range, so the model's flux is "
        "too low"
    )
    NO_SECONDARIES = "secondaries = false drops the {particle}s that interactions make"
    NO_NUCLEON_PRODUCTS = (
        "nucleons were not propagated, so the {particle}s that they make are missing"
    )
    NO_CASCADE_NEUTRINOS = (
        "photons and electrons were not propagated, so their cascades' neutrinos are missing"
    )
    ONLY_NEUTRINOS = (
        "the source emits only neutrinos, so the {particle}s are only those that their "
        "interactions make"
    )
    NO_REGION = "it names no region, so it faces the halo's mean over the sky: see --limit-region"
    REGION_WITHOUT_HALO = "its region, {region}, changes nothing, since the source has no halo"
    GALACTIC_PLANE = (
        "a measurement of the plane subtracts the rest of the sky, halo included, so this "
        "comparison can be 3 to 5 times too strict, or more"
    )
    GALACTIC_FIELD = (
        "{size:share} of the flux is the synchrotron and inverse Compton light of the halo's e±, "
        "which the unknown Galactic field moves by 0.6 to 2.3 times"
    )
    SPECTRUM_STARTS = (
        "the source's spectrum starts at {size:.3g} eV, and its range at {low_eV:.3g} eV: what a "
        "real source emits between them is missing"
    )
    SPECTRUM_ENDS = "energy_max cuts the source's spectrum at {size:.3g} eV"
    LINE_ENDS = "redshift_max cuts the redshifted line at {size:.3g} eV, where it counts"
    SMALL_X = (
        "{size:share} of the flux is from x = 2E/m below 1e-4, where spectra are good to a factor "
        "of 3"
    )
    FEW_CASCADES = (
        "it rests on so few cascades that even its error is unreliable: run more primaries"
    )
    NONE_DRAWN = "the source reaches its range, so a larger run may find a flux there"
    NOT_PROPORTIONAL = (
        "no bound on the lifetime follows, as the flux is not proportional to 1/lifetime under "
        "100 ages of the universe"
    )

    # Of a likelihood.
    COMBINED = (
        "`combined` is an upper limit at {size:level} from the joint likelihood of {names}, by "
        "{method} with toys. It takes no astrophysical flux as background, which is conservative. "
        "The other limits stay out of it."
    )
    OTHERS_ESTIMATED = "Each other bound is an estimate, at the level of its observation."
    EXPOSURES = (
        "The likelihood leaves out the exposures' systematic errors, and their dependence on "
        "flavour and declination."
    )
    BY_TOYS = "This is a likelihood fit. The interval is at {size:level}, by {method} with toys."
    ASYMPTOTIC = (
        "This is a likelihood fit. The intervals and the region are at {size:level}, from the "
        "profile and Wilks's theorem. They are asymptotic, and with a few events can cover much "
        "less."
    )
    PIECES = (
        "The measured pieces enter without their correlations, so that term is approximate. The "
        "astrophysical flux of one flavour is fitted as {size:.3g}e-18 (E/100 TeV)^-{index:.3g} "
        "per GeV cm² s sr."
    )
    ON_EDGE = "The best fit lies on an edge of the range of {key}."
    FLAT = "The minimum is flat in {key}, so its best value means little."
    UNREACHED = (
        "The model cannot make the events that {name} saw, so the fit does not explain them."
    )
    EXCLUDED = (
        "The best fit lies {size:.3g} times above {name}, which stays outside the likelihood. That "
        "comparison is an estimate."
    )

    # Of a bound.
    MADE_ANEW = "The run {folder} was made anew, since {reason}. The old one is kept in {place}."
    NO_FLUX = "no {particle}{drawn} arrives in its range, so it gives no bound"
    TOO_WEAK = "it excludes no lifetime above 100 ages of the universe"
    IMPRECISE = "the error is above {percent:g}%, and may itself be too small: {remedy}"
    SENSITIVITY = "{limit} is a sensitivity: it excludes nothing"
    SAMPLING_ERROR = "bound_error is that of the sampling alone, and 0 where the flux is integrated"

    # Of an export.
    LOADED_BY = "This layout is loaded by CRPropa {versions}."
    PAST_CRPROPA = "Of the energy in photons and electrons, {percent:.3g}% {limit}."

    def note(self, size: float | None = None, **details: float | str) -> "Note":
        return Note(self, size, details)


@dataclass(frozen=True)
class Note:
    """`details` are what its sentence needs beside the size.

    `about` names the limits, runs or masses that it applies to, unless that is the whole result.
    """

    kind: Kind
    size: float | None = None
    details: Mapping[str, float | str] = field(default_factory=dict, hash=False)
    about: str = ""
    # A stored note keeps the words of the version that made it.
    stored_sentence: str = ""

    @property
    def sentence(self) -> str:
        return self.stored_sentence or _Words().format(
            self.kind.value, size=self.size, **self.details
        )

    @property
    def topic(self) -> tuple[object, ...]:
        """What it shares with the notes that differ from it only in their figures."""
        return self.kind, *(word for word in self.details.values() if isinstance(word, str))

    def __str__(self) -> str:
        return f"{self.about}: {self.sentence}" if self.about else self.sentence


def sentences(notes: Iterable[Note | str]) -> list[str]:
    """As users get them, each once."""
    return list(dict.fromkeys(map(str, notes)))


class _Words(string.Formatter):
    def format_field(self, value: float, format_spec: str) -> str:
        if format_spec == "level":
            return f"{100 * value:.4g}%"
        if format_spec == "share":
            return "over 99%" if value > 0.99 else f"{100 * value:.2g}%"
        return format(value, format_spec)
