"""A nucleon's flight through many photopion events, as one branch.

Event by event, it would be a staircase dozens of steps deep.
"""

from collections.abc import Callable
from dataclasses import replace

from nucascade.analysis.pictures.trees.branches import Branch, hardest_first

_FEWEST_PHOTOPIONS = 3


def with_products(root: Branch) -> Branch:
    """A copy in which each long flight leads to what is left of the nucleon, then to the rest."""
    return _merged(root, _products)


def with_steps(root: Branch) -> Branch:
    """A copy in which each long flight lists its events side by side, each with its products."""
    return _merged(root, _steps_side_by_side)


def _merged(root: Branch, children_of: Callable[[list[Branch]], list[Branch]]) -> Branch:
    waiting, merged = [copy := replace(root)], set[int]()
    while waiting:
        branch = waiting.pop()
        steps = _long_flight(branch)
        if steps and branch.particles[0]["particle_id"] not in merged:
            merged.update(step.particles[0]["particle_id"] for step in steps)
            branch.children, branch.steps = children_of(steps), (replace(branch), *steps[1:])
        branch.children = [replace(child) for child in branch.children]
        waiting += branch.children
    return copy


def _long_flight(start: Branch) -> list[Branch]:
    """The branches of its leading baryon up to the last photopion event, if there are enough."""
    if not start.is_nucleon:
        return []
    steps = [start]
    while leader := _leader(steps[-1]):
        steps.append(leader)
    places = [place for place, step in enumerate(steps) if step.kind == "photopion"]
    return steps[: places[-1] + 1] if len(places) >= _FEWEST_PHOTOPIONS else []


def _leader(branch: Branch) -> Branch | None:
    """The hardest product that carries on its baryon number."""
    sign = 1 if branch.particles[0]["pdg"] > 0 else -1
    baryons = (each for each in branch.children if 1000 < sign * each.particles[0]["pdg"] < 6000)
    return next(baryons, None)


def _products(steps: list[Branch]) -> list[Branch]:
    """Their weights become relative to that of the first step."""
    factor, others, left = 1.0, list[Branch](), list[Branch]()
    for step in steps:
        leader, left = _leader(step), []
        for child in step.children:
            product = replace(child, weight_factor=factor * child.weight_factor)
            (left if child is leader else others).append(product)
        factor *= leader.weight_factor if leader else 1
    return left + hardest_first(others)


def _steps_side_by_side(steps: list[Branch]) -> list[Branch]:
    leaders = [_leader(step) for step in steps]
    listed = [
        replace(step, children=[child for child in step.children if child is not leader])
        for step, leader in zip(steps, leaders, strict=True)
    ]
    listed[0].weight_factor = 1.0  # the flight shows it
    return listed + [leader for leader in leaders[-1:] if leader]
