"""Turn cascaded photons and electrons into what their cascades bring to Earth."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from nucascade.analysis.core.links import Links
from nucascade.analysis.core.species import BELOW_CODE, BELOW_EV
from nucascade.analysis.core.sums import example_rows, group_numbers
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.description import Description
from nucascade.physics.errors import InputError
from nucascade.physics.regions import Region
from nucascade.physics.units import quoted
from nucascade.storage.run import Result, ResultLike, Run, as_run
from nucascade.storage.solution import Solution

if TYPE_CHECKING:
    from nucascade.physics.electromagnetic.response import Response

CASCADING_CODES = (22, 11, -11)
BROUGHT = "brought_eV"
# What a folded row has of its own. Its other columns are those of the cascaded particle.
FOLDED_COLUMNS = ("arrival_pdg", "arrival_energy_eV", "weight", BROUGHT)

_INPUTS = ("parent_pdg", "parent_x", "parent_z", "parent_weight")
_CELLS_AT_ONCE = 2_000_000


def result_for(given: ResultLike, *, fold: bool | None = False) -> Result:
    """As `run_for`, for a query that a solution can answer too."""
    if not isinstance(given, Solution):
        return run_for(given, fold=fold)
    return given.with_cascades if _needs_folding(given, fold) else given


def _needs_folding(result: Result, fold: object) -> bool:
    if not isinstance(fold, bool | np.bool_ | None):
        raise InputError(f"`fold` is True or False, not {quoted(fold)}")
    return bool(fold) and not result.description.is_folded


def run_for(run: ResultLike, *, fold: bool | None = False) -> Run:
    """The run that a query reads. With `fold`, its photons and electrons count as cascaded."""
    if not _needs_folding(run := as_run(run), fold):
        return run
    cascades = pl.col("arrival_pdg").is_in(CASCADING_CODES).fill_null(False)
    changes = {
        "fate": pl.when(cascades).then(pl.lit("cascaded")).otherwise("fate"),
        "arrival_pdg": pl.when(~cascades).then("arrival_pdg"),
    }
    parts = [replace(part, particles=part.particles.with_columns(**changes)) for part in run.parts]
    return replace(run, parts=tuple(parts), folded_on_request=True)


def response_of(description: Description, region: Region | None = None) -> "Response":
    # A run that is not folded should not wait for the compiler.
    from nucascade.storage.tables.galaxy import response_in

    return response_in(description, region)


def share_left_to_fold(run: Result, pdg: Ints, x: Floats, z: Floats) -> Floats:
    """Of a photon's or electron's weight, what the engine leaves it after recording neutrinos."""
    from nucascade.physics.electromagnetic.response import share_left
    from nucascade.storage.tables.responses import load_response

    if not run.description.universe.propagates_photons:
        return np.ones(len(x))
    described = run.description
    share = load_response(described.universe.cascade_medium).neutrino_share(pdg, x, z)
    return share_left(
        share * ((z >= described.source.halo_redshift) | (not described.meets_the_galaxy))
    )


def refined(edges_eV: Floats, per_decade: int) -> Floats:
    """These edges, and between them those of a lattice through the powers of ten."""
    ends = np.log10(np.clip(edges_eV[[0, -1]], 1.0, ENERGY_LIMIT_EV))
    steps = np.arange(math.ceil(ends[0] * per_decade), math.floor(ends[1] * per_decade) + 1)
    lattice = np.array([power_of_ten(step / per_decade) for step in steps.tolist()])
    after = np.searchsorted(edges_eV, lattice).clip(1, len(edges_eV) - 1)
    apart = (lattice > edges_eV[after - 1] * (1 + 1e-9)) & (lattice < edges_eV[after] * (1 - 1e-9))
    return np.union1d(edges_eV, lattice[apart])


def power_of_ten(power: float) -> float:
    """Whole powers come out exact, so that an energy of 1e21 eV lies on the edge 1e21."""
    whole = round(power)
    return float(f"1e{whole}") if abs(power - whole) < 1e-12 else 10.0**power


class Folding:
    """The arrivals of some PDG `codes` that cascaded particles give, in cells of energy.

    Without `energies`, an arrival has the lower edge of its cell for an energy. Without `charges`,
    positrons count as electrons.
    """

    def __init__(
        self,
        run: Result,
        codes: Sequence[int],
        edges_eV: Floats,
        *,
        energies: bool,
        charges: bool,
        below: bool = False,
        weighting: Callable[[Floats], Floats] | None = None,
        region: Region | None = None,
        cells_at_once: int = _CELLS_AT_ONCE,
    ) -> None:
        from nucascade.physics.electromagnetic.charges import NetCharge
        from nucascade.physics.electromagnetic.fold import Fold, Product
        from nucascade.storage.tables.responses import load_response

        self._edges_eV, self._groups_at_once = edges_eV, max(1, cells_at_once // len(edges_eV))
        self._signs = [code for code in (11, -11) if code in codes]
        self._charges = bool(self._signs) and (charges or len(self._signs) == 1)
        # For each product, the codes that it is shared among.
        shares = {
            Product.PHOTON: {22: 1.0} if 22 in codes else {},
            Product.ELECTRON: {11: 1.0} if self._signs and not self._charges else {},
            Product.NEUTRINO: {}
            if run.description.universe.propagates_photons
            else _flavour_shares(run, codes),
            Product.BELOW: {BELOW_CODE: 1.0} if below and _holds_below(edges_eV) else {},
        }
        products = tuple(product for product, among in shares.items() if among)
        self._shares = [shares[product] for product in products]
        self.needed = bool(products) or self._charges
        if not self.needed:
            return
        response, recorded = (
            response_of(run.description, region),
            run.description.universe.propagates_photons,
        )

        self._cooled_below_z = response.halo_redshift
        among = (1 + energies) * (1 + self._charges) + self._charges

        def folds(wanted: tuple[Product, ...]) -> list[Fold]:
            return [
                Fold(response, edges_eV, wanted, power, weighting, recorded, among)
                for power in range(1 + energies)
                if wanted
            ]

        self._folds = folds(products)
        if self._charges:
            self._electron_folds = folds((Product.ELECTRON,))
            # Its table is made only if a parent has a charge.
            self._net_charge = cache(
                lambda: NetCharge(
                    response,
                    load_response(run.description.universe.cascade_medium, own=True),
                    edges_eV,
                    weighting,
                    recorded,
                )
            )

    @staticmethod
    def inputs(links: Links, rows: Ints) -> dict[str, pl.Series]:
        """The columns that a table of these cascaded particles needs in order to be folded."""
        stored = links.particles.select(["pdg", "arrival_energy_eV", "weight"])[rows]
        pdg, x, weight = stored.get_columns()
        return dict(
            zip(_INPUTS, (pdg, x, pl.Series(links.z[links.birth[rows]]), weight), strict=True)
        )

    def merged(
        self, parents: pl.DataFrame, keys: list[str], merges: bool = True
    ) -> Iterator[tuple[int, int, pl.DataFrame]]:
        """The arrivals, as `keys` and `FOLDED_COLUMNS`, for one range of cascade ids at a time.

        The ranges include their ends and leave out no id. Parents with equal keys, of which the
        first is `cascade_id`, are folded together if it `merges`.
        """
        if not merges:
            parents = parents.with_row_index("parent_row")
        group = group_numbers(parents, keys if merges else ["cascade_id", "parent_row"])
        labels = parents.select(keys)[example_rows(group)]
        cascades = labels["cascade_id"].to_numpy()
        starts = np.unique(np.searchsorted(cascades, cascades[:: self._groups_at_once])).tolist()
        inputs = [parents[name].to_numpy() for name in _INPUTS]
        if len(starts) <= 1:
            yield 0, 2**63 - 1, self._arrivals(labels, inputs, group)
            return
        order = np.argsort(group, kind="stable")
        stops = [*starts[1:], len(labels)]
        firsts = [0, *cascades[starts[1:]].tolist(), 2**63]
        group = group[order]
        for index, (start, stop) in enumerate(zip(starts, stops, strict=True)):
            rows = slice(*np.searchsorted(group, [start, stop]))
            own = [column[order[rows]] for column in inputs]
            arrivals = self._arrivals(labels[start:stop], own, group[rows] - start)
            yield firsts[index], firsts[index + 1] - 1, arrivals

    def each(self, parents: pl.DataFrame) -> Iterator[pl.DataFrame]:
        """The arrivals of each parent on its own, with its other columns, some at a time."""
        for some in parents.iter_slices(self._groups_at_once):
            inputs = [some[name].to_numpy() for name in _INPUTS]
            yield self._arrivals(some.drop(_INPUTS), inputs, np.arange(len(some)))

    def _arrivals(self, labels: pl.DataFrame, inputs: list[Any], group: Ints) -> pl.DataFrame:
        pdg, x, z, weight = inputs
        sums = [fold(pdg, x, z, weight, group, len(labels)) for fold in self._folds]
        tables = [
            self._rows(labels, code, share, [each[:, place] for each in sums])
            for place, among in enumerate(self._shares)
            for code, share in among.items()
        ]
        if self._charges:
            sums = [
                fold(pdg, x, z, weight, group, len(labels))[:, 0] for fold in self._electron_folds
            ]
            excess = self._excess_of_electrons(inputs, group, sums[0])
            for code in self._signs:
                own = [each * (1 + np.sign(code) * excess) / 2 for each in sums]
                tables.append(self._rows(labels, code, 1.0, own))
        return pl.concat(tables)

    def _excess_of_electrons(self, inputs: list[Any], group: Ints, both: Floats) -> Floats:
        """(e⁻ − e⁺)/(e⁻ + e⁺) by [group, cell]. All come in pairs, but for a parent itself."""
        if not (charged := (inputs[0] != 22) & (inputs[2] >= self._cooled_below_z)).any():
            return np.zeros_like(both)
        pdg, x, z, weight = (column[charged] for column in inputs)
        net = self._net_charge()(pdg, x, z, weight, group[charged], len(both))
        return np.asarray(np.clip(net / np.maximum(both, 1e-300), -1, 1))

    def _rows(
        self, labels: pl.DataFrame, code: int, share: float, sums: list[Floats]
    ) -> pl.DataFrame:
        """A row for each filled cell, from numbers and perhaps energies by [group, cell]."""
        filled = sums[-1] > 0 if code == BELOW_CODE else sums[0] > 0
        group, cell = np.nonzero(filled)
        number, energy_eV = share * sums[0][filled], self._edges_eV[cell]
        brought_eV = number * energy_eV
        if len(sums) > 1:
            brought_eV = share * sums[1][filled]
            if code != BELOW_CODE:
                highest_eV = np.nextafter(self._edges_eV[1:], 0)[cell]
                energy_eV = np.clip(sums[1][filled] / sums[0][filled], energy_eV, highest_eV)
        codes = np.full(len(cell), code, dtype=np.int32)
        values: list[Any] = [codes, energy_eV, number, brought_eV]
        return labels[group].with_columns(map(pl.Series, FOLDED_COLUMNS, values))


def _holds_below(edges_eV: Floats) -> bool:
    return bool(edges_eV[0] == 0 and edges_eV[-1] >= BELOW_EV)


def _flavour_shares(run: Result, codes: Sequence[int]) -> dict[int, float]:
    """How the neutrinos of a cascade arrive, once their oscillation has averaged out."""
    from nucascade.physics.electromagnetic.response import FLAVOUR_SHARES

    if not (wanted := [code for code in codes if abs(code) in (12, 14, 16)]):
        return {}
    overlap = run.description.universe.oscillation.overlap
    at_earth = np.array(FLAVOUR_SHARES) @ overlap @ overlap.T
    return {code: float(at_earth[(abs(code) - 12) // 2]) / 2 for code in wanted}
