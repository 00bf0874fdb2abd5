"""The words for the branches of a cascade, and the cascade as text."""

import math
from collections.abc import Callable

from nucascade.analysis.pictures import names
from nucascade.analysis.pictures.trees.branches import Branch, Content, Row, walk
from nucascade.storage.kinds import kind_named

GLUON = 21


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def branch_name(branch: Branch, name_of: Callable[[int], str] = names.particle_text) -> str:
    """Its particle, or the ends of its string and the number of gluons."""
    codes = [particle["pdg"] for particle in branch.particles]
    gluons = codes.count(GLUON)
    words = [name_of(code) for code in codes if code != GLUON]
    if gluons:
        number = f"{gluons}\N{THIN SPACE}" if gluons > 1 else ""
        words.append(f"{'+ ' if words else ''}{number}{name_of(GLUON)}")
    return " ".join(words)


def is_reweighted(branch: Branch) -> bool:
    return not math.isclose(branch.weight_factor, 1, rel_tol=1e-9)


def weight(branch: Branch) -> str:
    """Its weight over that of its parent, with the digits to tell it from 1."""
    factor = branch.weight_factor
    leading_nines = int(-math.log10(abs(1 - factor))) if 0 < abs(1 - factor) < 0.1 else 0
    return f"w = {names.number_text(factor, 2 + leading_nines)}"


def heading(root: Branch, name_of: Callable[[int], str] = names.particle_text) -> str:
    """What was injected, and where."""
    injection = root.event or {}
    primary = name_of(root.children[0].particles[0]["pdg"]) if root.children else "a primary"
    return (
        f"Cascade {injection['cascade_id']}: {primary} of {energy(root.energy_eV)} "
        f"from {redshift(injection)}"
    )


def census(root: Branch) -> str:
    """What made its primary, and how large the whole cascade is."""
    return "; ".join(filter(None, [root.made_by, _size(root)]))


def _size(root: Branch) -> str:
    content = root.content
    events = collisions(content) or [count(0, "interaction")]
    return ", ".join([*events, count(content.particles, "particle"), *_ends(content)])


def collisions(content: Content) -> list[str]:
    """How many neutrinos interact and how many nucleons make pions, if any do."""
    numbers = {"interaction": content.interactions, "photopion event": content.photopions}
    return [count(number, noun) for noun, number in numbers.items() if number]


def _ends(content: Content) -> list[str]:
    cascaded = [count(content.cascaded, "e.m. cascade")] if content.cascaded else []
    return [f"{content.arrivals:,} at Earth", *cascaded]


def energy(energy_eV: float) -> str:
    # Unicode in pictures too: setting a hundred numbers in TeX would take seconds.
    return f"{names.number_text(energy_eV)} eV"


def redshift(event: Row) -> str:
    return f"z = {names.number_text(event['z'], 3)}"


def collision(event: Row) -> str:
    """Where an interaction happened, and how hard it was."""
    return f"{redshift(event)}, √s = {names.number_text(event['sqrt_s_eV'] / 1e9, 3)} GeV"


def flight(branch: Branch) -> tuple[str, str]:
    """What a nucleon goes through, and between which redshifts."""
    events = [step.event for step in branch.steps if step.kind == "photopion" and step.event]
    first, last = events[0]["z"], events[-1]["z"]
    # Dozens of events can lie within a few Mpc.
    digits = next((n for n in (3, 4, 5) if f"{first:.{n}g}" != f"{last:.{n}g}"), 3)
    span = " to ".join(dict.fromkeys(names.number_text(z, digits) for z in (first, last)))
    return count(len(events), "photopion event"), f"z = {span}"


def describe(branch: Branch) -> tuple[str, str]:
    """A branch in plain Unicode: what it is, and what becomes of it."""
    if branch.kind == "collapsed":
        content = branch.content
        whole = f"{count(content.particles, 'particle')} in all"
        fate = ", ".join([whole, *_ends(content), *collisions(content)])
        what = count(branch.collapsed, "product") if branch.alone else f"{branch.collapsed:,} more"
        return f"{what}, {energy(branch.energy_eV)}", fate
    weighted = f", {weight(branch)}" if is_reweighted(branch) else ""
    return f"{branch_name(branch)} {energy(branch.energy_eV)}{weighted}", _fate(branch)


def _fate(branch: Branch) -> str:
    if branch.kind == "flight":
        return " at ".join(flight(branch))
    if branch.kind == "cascaded":
        return f"brings {energy(branch.content.arrived_eV)} to Earth in its e.m. cascade"
    if (event := branch.event) is None:
        particle = branch.particles[0]
        same = particle["arrival_pdg"] == particle["pdg"]
        flavour = "" if same else f" as {names.particle_text(particle['arrival_pdg'])}"
        return f"arrives{flavour} with {energy(particle['arrival_energy_eV'])}"
    if branch.kind == "joining":
        return f"joins string {branch.string}"
    if branch.kind == "interaction":
        fate = f"{names.text(event['channel'])} at {collision(event)}"
    elif kind_named(branch.kind).has_target:
        fate = f"{kind_named(branch.kind).verb} at {collision(event)}"
    elif branch.string:
        fate = f"{kind_named(branch.kind).verb} as string {branch.string}"
    else:
        in_flight = event["energy_eV"] < branch.energy_eV * (1 - 1e-6)
        fate = kind_named(branch.kind).verb + (f" at {redshift(event)}" if in_flight else "")
    if event["dropped_energy_eV"] and event["weight"]:
        share = event["dropped_energy_eV"] / (event["weight"] * event["energy_eV"])
        fate += f"; {names.percent_text(share)} of the energy is dropped"
    has_products = branch.content.particles > len(branch.particles)
    return fate if has_products or "dropped" in fate else f"{fate}; thinning left no product"


def outline(root: Branch) -> str:
    """The tree for a terminal, one branch a line."""
    lines = [f"{heading(root)} ({_size(root)})", *filter(None, [root.made_by])]
    last_children = {branch.children[-1] for branch, _ in walk(root) if branch.children}
    stems: list[str] = []
    for branch, depth in walk(root):
        if depth:
            last = branch in last_children
            del stems[depth - 1 :]
            lines.append(f"{''.join(stems)}{'└─' if last else '├─'} {': '.join(describe(branch))}")
            stems.append("   " if last else "│  ")
    return "\n".join(lines)
