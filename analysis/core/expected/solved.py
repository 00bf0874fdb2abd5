"""The rows that a solution adds to the quadrature of its untouched primaries."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import polars as pl

from nucascade.analysis.core.folding import BROUGHT
from nucascade.analysis.core.labelling.labels import COMPONENTS, EMISSION
from nucascade.analysis.core.labelling.origins import SOLVED_ORIGINS
from nucascade.analysis.core.labelling.past import PastClasses
from nucascade.analysis.core.species import SPECIES, SPECIES_DTYPE, listed
from nucascade.physics.arrays import Floats
from nucascade.physics.regions import Region
from nucascade.storage.solution import Solution

if TYPE_CHECKING:  # a run's queries should not wait for the solver to load
    from nucascade.physics.solver.forward import Solved
    from nucascade.physics.solver.injection import Injection

LABELS = ("origin", "species", "injected", EMISSION, "component")
_IN_TIME, _IN_ENERGY = "injection_z", "injection_energy_eV"
_OF_THE_SOURCE = {"injected", EMISSION, _IN_TIME, _IN_ENERGY}


class SolvedParts(NamedTuple):
    """`classes` labels each part of the source, with its least redshift and energy."""

    solved: "Solved"
    classes: pl.DataFrame


def check_solvable(solution: Solution, labels: Collection[str], species: Any, split: bool) -> None:
    if split or any(str(name).strip().lower().endswith("_bar") for name in listed(species or ())):
        solution.refuse("telling antiparticles apart (--split-antiparticles)")
    if others := sorted(set(labels) - {*LABELS, "arrival_energy_eV"}):
        name = {"birth_z": "redshift"}.get(others[0], others[0])
        solution.refuse(f"a solution groups by {', '.join(LABELS)}. `{name}`")


def solved_parts(
    solution: Solution, labels: Collection[str] = (), region: Region | None = None
) -> SolvedParts:
    """Solved apart for each value of these labels, or of more. In a `region`, only the halo is."""
    asked = {*labels, _IN_TIME} if "component" in labels else labels
    wanted = frozenset(asked) & _OF_THE_SOURCE
    for (held, where), found in solution.solved.items():
        if wanted <= held and where == region:
            return found  # type: ignore[no-any-return]
    solution.solved[wanted, region] = found = _solve(solution, wanted, region)
    return found


def _solve(solution: Solution, labels: Collection[str], region: Region | None) -> SolvedParts:
    from nucascade.physics.solver.forward import lattice_for, solve_forward
    from nucascade.physics.solver.injection import Injection
    from nucascade.storage.tables.galaxy import response_in
    from nucascade.storage.tables.transport import load_transport

    described = solution.description
    rows: list[dict[str, Any]] = []
    emission, source = described.emission_in(region) or solution.emission, described.source
    lattice = lattice_for(emission, source.halo_redshift)
    transport = load_transport(described, source.redshift_max, lattice.per_decade)
    if region is not None:
        near = lattice.times <= np.log1p(source.halo_redshift)
        lattice = replace(lattice, times=lattice.times[near])
        transport = replace(
            transport, response=transport.response and response_in(described, region)
        )

    def sources() -> Iterator[Floats]:
        for own, energy_eV in _parts(solution, Injection.of(emission, lattice), labels):
            if energy_eV.any() or not rows:
                rows.append(own)
                yield energy_eV

    return SolvedParts(solve_forward(transport, emission, lattice, sources()), pl.DataFrame(rows))


def solved_rows(
    solution: Solution,
    labels: Collection[str],
    edges_eV: Floats,
    codes: Collection[int],
    weighting: Any,
    *,
    energies: bool,
    below: bool,
    region: Region | None,
) -> pl.DataFrame:
    """As `Folding` gives them: the labels, and `FOLDED_COLUMNS` for each species and cell.

    What is made near Earth by primaries from afar is little, and keeps the source's own region.
    """
    options = edges_eV, codes, weighting, energies, below
    if solution.description.other_region(region) is None:
        return _rows(solution, solved_parts(solution, labels), *options)
    far, near = (
        _rows(solution, solved_parts(solution, {*labels, _IN_TIME}, each), *options)
        for each in (None, region)
    )
    return pl.concat([far.filter(component=COMPONENTS[0]), near])


def _rows(
    solution: Solution,
    parts: SolvedParts,
    edges_eV: Floats,
    codes: Collection[int],
    weighting: Any,
    energies: bool,
    below: bool,
) -> pl.DataFrame:
    from nucascade.physics.solver.forward import ARRIVING_PDG

    solved, classes = parts
    light = below or bool({22, 11} & {*codes})
    sums = [solved.sums(edges_eV, power, weighting, light=light) for power in range(1 + energies)]
    wanted = np.isin(ARRIVING_PDG, [*codes, *[0] * below])
    filled = (sums[-1] > 0) & wanted[:, None]
    part, origin, species, cell = np.nonzero(filled)
    number, energy_eV = sums[0][filled], edges_eV[cell]
    brought_eV = sums[1][filled] if energies else number * energy_eV
    if energies:
        mean_eV = np.divide(brought_eV, number, out=energy_eV.copy(), where=number > 0)
        energy_eV = np.clip(mean_eV, energy_eV, np.nextafter(edges_eV[1:], 0)[cell])
    emissions = PastClasses(solution.description, {EMISSION}).emissions
    return classes[part].with_columns(
        pl.col("injected").cast(SPECIES_DTYPE),
        pl.col(EMISSION).cast(emissions.dtype),
        pl.Series(BROUGHT, brought_eV),
        cascade_id=pl.lit(0, pl.Int64),
        origin=SOLVED_ORIGINS.gather(origin),
        arrival_pdg=pl.Series(ARRIVING_PDG[species], dtype=pl.Int32),
        arrival_energy_eV=energy_eV,
        weight=number,
    )


def _parts(
    solution: Solution, whole: "Injection", labels: Collection[str]
) -> Iterator[tuple[dict[str, Any], Floats]]:
    """Labels that were not asked for have any value."""
    described, lattice = solution.description, whole.lattice
    halo_z, sure_eV = described.source.halo_redshift, described.model.softest_sure_eV
    past = PastClasses(described, {EMISSION} & {*labels})
    is_far = np.expm1(lattice.middles)[:, None, None] >= halo_z
    times = {halo_z: is_far, 0.0: ~is_far} if halo_z and _IN_TIME in labels else {halo_z: 1}
    species = (
        dict(zip(SPECIES, np.eye(len(SPECIES)), strict=True))
        if "injected" in labels
        else {SPECIES[0]: 1}
    )
    softs = (False, True) if sure_eV and _IN_ENERGY in labels else (None,)
    for (number, emission), soft in product(enumerate(past.emissions), softs):

        def factor(
            pdg: Any, energy_eV: Floats, z: Floats, number: int = number, soft: bool | None = soft
        ) -> Floats:
            share = past.shares(pdg, energy_eV, z)[:, number]
            return share if soft is None else np.asarray(share * ((energy_eV < sure_eV) == soft))

        energy_eV = (whole.scaled(factor) if len(past) * len(softs) > 1 else whole).on_nodes()
        for (z, when), (name, which) in product(times.items(), species.items()):
            own = {EMISSION: emission, _IN_ENERGY: sure_eV * (not soft), _IN_TIME: z}
            yield (
                own | {"injected": name, "component": COMPONENTS[z < halo_z]},
                energy_eV * when * which,
            )
