"""Find the final state of each interaction and decay, and write it to the ledger."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nucascade.engine.final_states.graft import Cuts, Grafted, emit, graft
from nucascade.engine.final_states.pool import PoolReader
from nucascade.engine.final_states.trees import (
    Fresh,
    Pooled,
    Trees,
    is_pooled,
    is_slow_pair_of_leptons,
)
from nucascade.engine.ledger import Ledger
from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.final_states import neutron, pythia, sophia
from nucascade.physics.final_states.forest import neutrino_pairs
from nucascade.physics.final_states.les_houches import TAU, TOP, W_BOSON, Z_BOSON, HardProcesses
from nucascade.physics.final_states.light_cone import (
    angle_in_rest_frame,
    direction,
    energy_fractions,
    isotropic_angle,
    stretch,
)
from nucascade.physics.final_states.outgoing import Outgoing
from nucascade.physics.final_states.polarisation import (
    FROM_Z,
    LEFT_HANDED,
    draw_fermion_share,
    draw_w_helicity,
    polarise_muons,
)
from nucascade.physics.neutrinos.scattering.process import Angle
from nucascade.storage.manifest import Tally


@dataclass(frozen=True)
class _Pairs:
    """Interactions that make two particles each."""

    events: Ints
    processes: HardProcesses
    angle: Angle
    flight: Floats

    def __getitem__(self, rows: Ints) -> "_Pairs":
        angle = Angle(self.angle.forward[rows], self.angle.backward[rows])
        return _Pairs(self.events[rows], self.processes[rows], angle, self.flight[rows])

    @property
    def muon_polarisation(self) -> Floats:
        """Of muons among the first products. Those that a quark's photons make have none."""
        colourless = np.abs(self.processes.pdg[:, 0]) > TOP
        return np.where(colourless, self.processes.tau_helicity, 0.0)

    @property
    def is_neutrino_photon(self) -> Flags:
        first, second = np.abs(self.processes.pdg).T
        return np.asarray((first == W_BOSON) & (second != W_BOSON))


class Products:
    """Without `pools`, every final state is fresh."""

    def __init__(
        self,
        ledger: Ledger,
        cuts: Cuts,
        rng: np.random.Generator,
        pools: PoolReader | None,
        *,
        polarised: bool = False,
    ) -> None:
        self.ledger, self.cuts, self.rng, self._polarised = ledger, cuts, rng, polarised
        self._fresh = Fresh(rng)
        self._pooled = pools and Pooled(pools, ledger.events.cascade, rng)
        self._largest_correction = 0.0

    @property
    def tally(self) -> Tally:
        return Tally(
            pythia_events=self._fresh.made,
            pythia_retries=self._fresh.retries,
            replayed_final_states=self._pooled.replayed if self._pooled else 0,
            largest_energy_correction=self._largest_correction,
        )

    def scatter(self, events: Ints, outgoing: Outgoing) -> None:
        processes, flight = outgoing.processes, direction(outgoing.angle, self.rng)
        pairs = _Pairs(events, processes, outgoing.angle, flight)
        elastic = outgoing.mass_state[:, 0] > 0
        if len(rows := np.flatnonzero(elastic)):
            forest = neutrino_pairs(
                processes.sqrt_s_eV[rows], processes.pdg[rows], outgoing.mass_state[rows]
            )
            self._graft(events, Trees.whole(rows, forest), flight)

        # PYTHIA decays a W unpolarised and on its mass shell, so any other is decayed apart.
        off_shell = processes.drawn_masses_eV is not None
        whole, apart = ~elastic, pairs.is_neutrino_photon & (self._polarised or off_shell)
        if self._pooled:
            if len(rows := np.flatnonzero(pooled := is_pooled(processes))):
                self._replay_quarks(self._pooled, pairs[rows])
            whole, apart = whole & ~pooled, whole & (np.abs(processes.pdg[:, 0]) > TOP)
            apart &= ~is_slow_pair_of_leptons(processes)
        if len(rows := np.flatnonzero(apart)):
            self._shower_then_decay(pairs[rows])
        if len(rows := np.flatnonzero(whole & ~apart)):
            rest = pairs[rows]
            for trees in self._fresh.pairs(rest.processes):
                self._graft(rest.events, trees, rest.flight, rest.muon_polarisation)

    def decay_neutrons(self, neutrons: Ints, z: Floats) -> None:
        forest = neutron.draw_decays(self.ledger.particles.pdg[neutrons], self.rng)
        flight = direction(isotropic_angle(len(neutrons), self.rng), self.rng)
        trees = Trees.whole(np.arange(len(neutrons)), forest)
        self._graft(self.ledger.end(neutrons, z, "decay"), trees, flight)

    def photoproduce(self, events: Ints, pdg: Ints, excess_eV2: Floats) -> None:
        """Nucleons hit photons, with s − M² = `excess_eV2`."""
        flight = np.tile([0.0, 0.0, 1.0], (len(events), 1))
        for forest, rows in sophia.generate(pdg, excess_eV2, self.rng):
            self._graft(events, Trees.whole(rows, forest), flight, np.zeros(len(events)))

    def emit(
        self,
        events: Ints,
        pdg: Ints,
        energy_eV: Floats,
        weight: Floats,
        spared: Flags | bool = False,
    ) -> Ints:
        """Add products with weights of their own. Returns their rows, or NO_ROW where cut."""
        return emit(self.ledger, events, pdg, energy_eV, weight, self.cuts, self.rng, spared)

    def _replay_quarks(self, pooled: Pooled, pairs: _Pairs) -> None:
        # Where the antiquark comes first, the pool's quark points the other way.
        flight = pairs.flight * np.sign(pairs.processes.pdg[:, :1])
        unpolarised = np.zeros(len(flight))
        for trees in pooled.quarks(pairs.events, pairs.processes):
            self._graft(pairs.events, trees, flight, unpolarised)

    def _shower_then_decay(self, pairs: _Pairs) -> None:
        """Let colourless pairs radiate, and then decay each W, Z and τ in its own frame."""
        found = []
        for (rows, forest, _), grafted in self._shower(pairs):
            heavy = np.flatnonzero(np.isin(np.abs(forest.pdg[grafted.in_forest]), pythia.HEAVY))
            in_forest = grafted.in_forest[heavy]
            source = rows[np.searchsorted(forest.particle_starts, in_forest, side="right") - 1]
            found.append((grafted.first_particle + heavy, source, forest.momentum_eV[in_forest]))
        particles, source, momentum_eV = map(np.concatenate, zip(*found, strict=True))
        code = np.abs(self.ledger.particles.pdg[particles])
        if (chosen := code == W_BOSON).any():
            self._decay_ws(particles[chosen], pairs[source[chosen]])
        if (chosen := ~chosen).any():
            self._decay_at_rest(particles[chosen], pairs[source[chosen]], momentum_eV[chosen])

    def _shower(self, pairs: _Pairs) -> Iterator[tuple[Trees, Grafted]]:
        events, processes, flight = pairs.events, pairs.processes, pairs.flight
        if self._pooled:
            trees = self._pooled.radiation(events, processes)
            yield trees, self._graft(events, trees, flight, pairs.muon_polarisation, processes)
        else:
            for trees in self._fresh.pairs(processes, decay_heavy=False):
                yield trees, self._graft(events, trees, flight, pairs.muon_polarisation)

    def _decay_ws(self, particles: Ints, made_in: _Pairs) -> None:
        share = self.rng.random(len(particles))  # that the fermion takes
        if self._polarised and len(rows := np.flatnonzero(made_in.is_neutrino_photon)):
            known = made_in[rows]
            helicity = draw_w_helicity(known.processes, known.angle, self.rng)
            share[rows] = draw_fermion_share(helicity, LEFT_HANDED, self.rng)
        flight = direction(Angle(1 - share, share), self.rng)
        events, pdg = self._end_at_birth(particles), self.ledger.particles.pdg[particles]
        left_handed = np.full(len(events), float(LEFT_HANDED))
        source = self._pooled or self._fresh
        for trees in source.w_decays(events, pdg, made_in.processes.masses_eV[:, 0]):
            self._graft(events, trees, flight, left_handed)

    def _decay_at_rest(self, particles: Ints, made_in: _Pairs, momentum_eV: Floats) -> None:
        """Of τ and Z."""
        events, pdg = self._end_at_birth(particles), self.ledger.particles.pdg[particles]
        is_tau = np.abs(pdg) == TAU
        # A Z has no axis, and a fresh turn makes the most of each pooled decay.
        seen = angle_in_rest_frame(momentum_eV, made_in.flight)
        any_way = isotropic_angle(len(pdg), self.rng)
        flight = direction(Angle(*np.where(is_tau, seen, any_way)), self.rng)
        polarisation = np.where(pdg == Z_BOSON, FROM_Z, LEFT_HANDED)
        source = self._pooled or self._fresh
        for trees in source.decays(events, pdg, made_in.processes.tau_helicity * is_tau):
            self._graft(events, trees, flight, polarisation)

    def _end_at_birth(self, particles: Ints) -> Ints:
        return self.ledger.end(particles, self.ledger.birth_z(particles), "decay")

    def _graft(
        self,
        events: Ints,
        trees: Trees,
        flight: Floats,
        muon_polarisation: Floats | None = None,
        fit_to: HardProcesses | None = None,
    ) -> Grafted:
        """Boost and write the trees of some rows. Without `muon_polarisation` they have no muon."""
        rows, forest, numbers = trees
        flight = flight.take(rows, axis=0)
        fractions, correction = energy_fractions(forest, numbers, flight)
        self._largest_correction = max(self._largest_correction, correction)
        if fit_to is not None:
            stretch(forest, fit_to.sqrt_s_eV[rows], fit_to.masses_eV[rows, 0], flight, fractions)
        if self._polarised and muon_polarisation is not None:
            polarise_muons(forest, numbers, fractions, muon_polarisation[rows], self.rng)
        return graft(self.ledger, events[rows], forest, numbers, fractions, self.cuts, self.rng)
