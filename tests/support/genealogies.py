"""Synthetic records whose links and balances are valid, written through storage.

Only the genealogy and the energies are right: products do not conserve charge.

    part = PartBuilder()
    (neutrino,) = part.inject(12, z=3, energy_eV=1e22)
    tau, _ = part.interact(neutrino, "nunubar_tautau", {15: 0.5, -15: 0.5}, z=1)
    part.decay(tau, {16: 0.3, 11: 0.4, -12: 0.3})
    run = write_run(folder, [part])  # whatever was not ended arrives
"""

import random
import tempfile
from collections import deque
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
from hypothesis import strategies as st

from nucascade import Config
from nucascade.storage import folder as run_folder
from nucascade.storage.kinds import KINDS
from nucascade.storage.manifest import Manifest, Tally
from nucascade.storage.parts import stage_part
from nucascade.storage.run import open_run
from nucascade.storage.schema import EVENTS, PARTICLES

# Forced, so that no query sets these made-up interactions against the optical depths.
_CONFIG = Config(source={"redshift": 10, "energy": 1e22}, sampling={"force_interaction": True})
CONFIGURATION = _CONFIG.as_dict()
# With no emission, as in format 1, so that estimators take the primaries that the parts hold.
SOURCE = _CONFIG.build_source().stored() | {"emission": None}
DIFFUSE = {"proposal": SOURCE["proposal"] | {"redshifts": [0.0, 10.0], "cell_chances": [1.0]}}
PROPAGATED = {"physics": CONFIGURATION["physics"] | {"propagate": ["nucleons", "electromagnetic"]}}
NEUTRINOS = (12, -12, 14, -14, 16, -16)

_PARTONS = (1, 2, 5, 21)
_CHANNELS = {
    "nunu_elastic": [12, 14],
    "nunubar_elastic": [16, -16],
    "nunubar_uu": [2, 21, -2, 22],
    "nunubar_bb": [5, -5],
    "nunubar_tt": [6, -6, 21],
    "nunubar_tautau": [15, -15],
    "nunubar_WW": [24, -24],
    "nunubar_ZZ": [23, 23],
    "nugamma_muW": [13, 24],
}
_DECAYS = {
    6: [[5, 24]],
    23: [[5, -5], [14, -14], [13, -13]],
    24: [[2, -1], [-11, 12], [-15, 16]],
    15: [[16, -211], [16, 13, -14], [16, -211, 111]],
    13: [[14, 11, -12]],
    111: [[22, 22]],
    211: [[-13, 14]],
    521: [[111, 211], [-15, 16]],
    2112: [[2212, 11, -12]],
}
_HADRONS = (111, 111, 211, -211, 521, 2212, -2212, 2112, -2112)
_OWN_ANTIPARTICLE = (21, 22, 23, 111)


class PartBuilder:
    """The rows of one part. Methods return the new particles, as rows.

    Products are `{pdg: fraction}` or `[(pdg, fraction), ...]`, with fractions of the event's
    energy; what they leave of it is dropped. A third entry multiplies a product's weight, as
    thinning does.
    """

    def __init__(self, first_cascade=0, *, id_step=1):
        self.first_cascade = first_cascade
        self.cascades = 0
        self.events, self.particles = [], []
        self._first_id, self._id_step = first_cascade << 32, id_step
        self._events_by_id = {}

    def inject(self, pdg=12, *, z=10.0, energy_eV=1e22, weight=1.0, forced=None):
        """Start a cascade. `forced` splits it into a survivor and that share of the weight."""
        event = self._event(self.first_cascade + self.cascades, "injection", z, energy_eV, weight)
        self.cascades += 1
        shares = [1] if forced is None else [1 - forced, forced]
        return [self._particle(event, pdg, energy_eV, weight * share) for share in shares]

    def interact(self, neutrino, channel, products, *, z):
        born = self._end([neutrino], "interaction", products, z)
        on_photon = channel.startswith("nugamma")
        self.events[-1].update(
            channel=channel,
            sqrt_s_eV=9.1e10,
            target_pdg=22 if on_photon else -neutrino["pdg"],
            target_mass_state=None if on_photon else 1,
            target_energy_eV=0.05,
        )
        return born

    def decay(self, particle, products, *, z=None):
        return self._end([particle], "decay", products, self.birth_z(particle) if z is None else z)

    def hadronise(self, partons, products):
        return self._end(partons, "hadronisation", products, self.birth_z(partons[0]))

    def make_pions(self, nucleon, products, *, z):
        born = self._end([nucleon], "photopion", products, z)
        self.events[-1].update(sqrt_s_eV=1.2e9, target_pdg=22, target_energy_eV=1e-3)
        return born

    def shed_pairs(self, proton, lost, *, z):
        return self._end(
            [proton],
            "pair_loss",
            [(proton["pdg"], 1 - lost), (11, 5e-4, lost / 5e-4)],
            z,
            exact=True,
        )

    def make_neutrinos(self, particle, share):
        products = [(particle["pdg"], 1, 1 - share), (14, 0.1, 5 * share), (-12, 0.01, 50 * share)]
        return self._end([particle], "em_cascade", products, self.birth_z(particle), exact=True)

    def cascade(self, particle):
        particle.update(fate="cascaded", arrival_pdg=None)

    def birth_z(self, particle):
        return self._events_by_id[particle["birth_event_id"]]["z"]

    def tables(self):
        return {
            "events": pa.Table.from_pylist(self.events, schema=EVENTS),
            "particles": pa.Table.from_pylist(self.particles, schema=PARTICLES),
        }

    def _end(self, incoming, kind, products, z, *, exact=False):
        """With `exact`, the weighted products make up the whole energy."""
        products = list(products.items() if isinstance(products, dict) else products)
        energy = sum(p["energy_eV"] * (1 + z) / (1 + self.birth_z(p)) for p in incoming)
        weight = incoming[0]["weight"]
        event = self._event(incoming[0]["cascade_id"], kind, z, energy, weight)
        event["parent_event_id"] = max(set.intersection(*map(self._events_above, incoming)))
        for particle in incoming:
            particle.update(
                end_event_id=event["event_id"],
                fate=KINDS[kind].fate,
                arrival_pdg=None,
                arrival_energy_eV=None,
            )
        left = 1 - sum(product[1] for product in products)
        event["dropped_energy_eV"] = weight * energy * left if left > 1e-12 else 0.0
        born = []
        for pdg, fraction, *thinning in products:
            factor = thinning[0] if thinning else 1
            event["thinned_energy_eV"] += weight * energy * fraction * (1 - factor)
            if factor:
                born.append(self._particle(event, pdg, energy * fraction, weight * factor))
        if exact:
            event.update(dropped_energy_eV=0.0, thinned_energy_eV=0.0)
        return born

    def _events_above(self, particle):
        above, event_id = set(), particle["birth_event_id"]
        while event_id is not None:
            above.add(event_id)
            event_id = self._events_by_id[event_id]["parent_event_id"]
        return above

    def _event(self, cascade_id, kind, z, energy_eV, weight):
        event = dict.fromkeys(EVENTS.names) | {
            "event_id": self._first_id + self._id_step * len(self.events),
            "cascade_id": cascade_id,
            "kind": kind,
            "z": float(z),
            "energy_eV": float(energy_eV),
            "weight": float(weight),
            "dropped_energy_eV": 0.0,
            "thinned_energy_eV": 0.0,
        }
        self.events.append(event)
        self._events_by_id[event["event_id"]] = event
        return event

    def _particle(self, event, pdg, energy_eV, weight):
        particle = {
            "particle_id": self._first_id + self._id_step * len(self.particles),
            "cascade_id": event["cascade_id"],
            "birth_event_id": event["event_id"],
            "end_event_id": None,
            "pdg": pdg,
            "mass_state": 1 if pdg in NEUTRINOS else None,
            "energy_eV": float(energy_eV),
            "weight": float(weight),
            "fate": "arrived",
            "arrival_pdg": pdg,
            "arrival_energy_eV": energy_eV / (1 + event["z"]),
        }
        self.particles.append(particle)
        return particle


def write_run(folder, parts, *, configuration=CONFIGURATION, source=None, requested=None, **more):
    """Store the parts as a run and open it. `requested` above their cascades: incomplete."""
    folder = Path(folder)
    manifest = Manifest(
        pair_spectrum=True,
        primaries_requested=requested or sum(part.cascades for part in parts),
        chunk_size=max((part.cascades for part in parts), default=1),
        configuration=CONFIGURATION | configuration,
        source=SOURCE | (source or {}),
        **more,
    )
    with run_folder.writing(folder):
        staged = [
            stage_part(folder, part.first_cascade, part.cascades, part.tables(), Tally())
            for part in parts
        ]
        run_folder.commit(folder, manifest, staged)
    return open_run(folder)


@contextmanager
def temporary_run(parts, **options):
    """`write_run` in a folder that is removed afterwards, for hypothesis tests."""
    with tempfile.TemporaryDirectory() as folder:
        yield write_run(folder, parts, **options)


def random_parts(
    seed=0,
    *,
    sizes=(4, 4, 2),
    interacting=0.6,
    generations=3,
    sampling=False,
    id_step=1,
    propagated=False,
):
    """Parts of `sizes` random cascades. `sampling` adds weights, forcing, drops and thinning.

    Parts that are `propagated` go with the configuration `PROPAGATED`.
    """
    rng = random.Random(seed)
    parts = []
    for size in sizes:
        part = PartBuilder(sum(earlier.cascades for earlier in parts), id_step=id_step)
        _Grower(part, rng, interacting, generations, sampling, propagated).grow(size)
        parts.append(part)
    return parts


def genealogies(*, propagated=False):
    """A strategy for lists of parts, to be given to `temporary_run`."""
    return st.builds(
        random_parts,
        st.integers(0, 2**32),
        sizes=st.lists(st.integers(1, 4), min_size=1, max_size=3),
        interacting=st.sampled_from([0.9, 0.5, 0]),
        generations=st.sampled_from([3, 2, 1]),
        sampling=st.booleans(),
        id_step=st.sampled_from([1, 3]),
        propagated=st.just(propagated),
    )


class _Grower:
    """Grows all cascades of a part together, so that their rows interleave as the engine's do."""

    def __init__(self, part, rng, interacting, generations, sampling, propagated):
        self.part, self.rng, self.propagated = part, rng, propagated
        self._passed = set()
        self.interacting, self.generations, self.sampling = interacting, generations, sampling

    def grow(self, cascades):
        flying = deque((neutrino, 0) for _ in range(cascades) for neutrino in self._inject())
        while flying:
            particle, generation = flying.popleft()
            z = self.part.birth_z(particle) * self.rng.uniform(0.3, 1)
            chance = self.interacting / (1 + 2 * generation) * (generation < self.generations)
            if (
                self.propagated
                and particle["pdg"] not in NEUTRINOS
                and (born := self._fly(particle, z))
            ):
                flying.extend((product, generation) for product in born)
            elif abs(particle["pdg"]) == 2112 and self.rng.random() < 0.7:
                born = self.part.decay(particle, self._decay_products(particle), z=z)
                flying.extend((product, generation) for product in born)
            elif particle["pdg"] in NEUTRINOS and self.rng.random() < chance:
                channel = self.rng.choice(list(_CHANNELS))
                born = self.part.interact(particle, channel, self._share(_CHANNELS[channel]), z=z)
                flying.extend((product, generation + 1) for product in self._settle(born))
            elif particle["pdg"] in NEUTRINOS:
                flavour = self.rng.choice([12, 14, 16])
                particle["arrival_pdg"] = flavour if particle["pdg"] > 0 else -flavour

    def _fly(self, particle, z):
        """The products of an event of format 2, if the particle meets one."""
        pdg, is_new = abs(particle["pdg"]), particle["particle_id"] not in self._passed
        if pdg in (2212, 2112) and self.rng.random() < 0.35:
            products = self._share([self.rng.choice([2212, 2112]), self.rng.choice([111, 211])])
            return self._settle(self.part.make_pions(particle, products, z=z))
        born = []
        if pdg == 2212 and is_new and self.rng.random() < 0.7:
            born = self.part.shed_pairs(particle, self.rng.uniform(0.01, 0.5), z=z)
        elif pdg in (11, 22) and is_new and self.rng.random() < 0.2:
            born = self.part.make_neutrinos(particle, 0.15)
        elif pdg in (11, 22):
            self.part.cascade(particle)
        self._passed.update(each["particle_id"] for each in born[:1])
        return born

    def _inject(self):
        pdg = self.rng.choice(NEUTRINOS + (22, 11, 2212, 2112) * self.propagated)
        return self.part.inject(
            pdg,
            z=self.rng.uniform(0.1, 30),
            energy_eV=10 ** self.rng.uniform(20, 25),
            weight=10 ** self.rng.uniform(-3, 1) if self.sampling else 1,
            forced=0.1 if self.sampling and self.rng.random() < 0.3 and pdg in NEUTRINOS else None,
        )

    def _settle(self, born):
        """Decay and hadronise on the spot; strings join partons of any of those decays."""
        waiting, partons, stable = deque(born), [], []
        while waiting or partons:
            if not waiting:
                self.rng.shuffle(partons)
                string, partons = (partons[:2], partons[2:]) if len(partons) > 3 else (partons, [])
                hadrons = self._share(self.rng.choices(_HADRONS, k=self.rng.randint(2, 3)))
                waiting.extend(self.part.hadronise(string, hadrons))
            elif abs((particle := waiting.popleft())["pdg"]) in _PARTONS:
                partons.append(particle)
            elif abs(particle["pdg"]) in _DECAYS and abs(particle["pdg"]) != 2112:
                waiting.extend(self.part.decay(particle, self._decay_products(particle)))
            else:
                stable.append(particle)
        return stable

    def _decay_products(self, particle):
        pdgs = self.rng.choice(_DECAYS[abs(particle["pdg"])])
        if particle["pdg"] < 0:
            pdgs = [pdg if pdg in _OWN_ANTIPARTICLE else -pdg for pdg in pdgs]
        return self._share(pdgs)

    def _share(self, pdgs):
        amounts = [self.rng.uniform(0.05, 1) ** 2 for _ in pdgs]
        products = []
        for pdg, amount in zip(pdgs, amounts, strict=True):
            # Partons and their possible parents keep their weight: a string has just one.
            may_go = self.sampling and abs(pdg) not in (*_PARTONS, 6, 23, 24)
            outcome = self.rng.choices(["kept", "dropped", 0, 2], [7, 1, 1, 1])[0]
            if not may_go or outcome == "kept":
                products.append((pdg, amount / sum(amounts)))
            elif outcome != "dropped":
                products.append((pdg, amount / sum(amounts), outcome))
        return products
