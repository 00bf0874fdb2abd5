"""The words that would settle a refused table. They hold only what the file shows."""

import json
import re
from collections.abc import Sequence

from nucascade.storage.inputs.tables import vocabulary as known
from nucascade.storage.inputs.tables.names import Column, Role, quantity_name
from nucascade.storage.inputs.tables.species import spelled

OPEN = "?"


def remedy(columns: Sequence[Column], axis: Role, *, flags: bool, open_at: Sequence[int]) -> str:
    """`columns` and `quantity`, with a ? for these columns and for all that is not shown.

    What was refused must not pass once it is pasted, so some ? always remains.
    """
    curves = [i for i, c in enumerate(columns) if c.role == "value" and not c.side]
    is_clear = len(curves) == 1 or all(columns[i].codes for i in curves)
    names = [
        OPEN if i in open_at or (i in curves and not is_clear) else _name(column, axis)
        for i, column in enumerate(columns)
    ]
    if axis in ("redshift", "1+z"):
        names = names if OPEN in names else [OPEN] * len(names)
        return f"evolution_columns = {json.dumps(names)}"
    shown = {_quantity(columns[i], axis) for i in curves}
    quantity = shown.pop() if len(shown) == 1 and OPEN in names else OPEN
    if flags:
        return f"--limit-columns '{','.join(names)}' --limit-quantity '{quantity}'"
    return f'columns = {json.dumps(names)} and quantity = "{quantity}"'


def _name(column: Column, axis: Role) -> str:
    if column.role in ("skip", "label", "other"):
        return "-"
    if column.role == "error":  # its own words tell its side, and whether it is relative
        return " ".join(re.sub("[,'\"]", " ", column.name).split())
    is_suspect = any(re.search(known.SUSPECT, word, re.I) for word in column.unknown)
    if not column.name.strip() or is_suspect or column.log == "log":
        return OPEN
    side = ("", " max", " min")[column.side]
    if column.role != "value":
        unit = f" [{column.unit.text}]" if column.unit and column.unit.text else ""
        word: str = "energy above" if column.summed else column.role
        return OPEN if column.unknown else f"{column.log} {word}{side}{unit}".strip()
    word = spelled(column.codes) or ("rate" if axis in ("redshift", "1+z") else "flux")
    return f"{column.log} {word}{side}".strip()


def _quantity(column: Column, axis: Role) -> str:
    unit = column.unit if column.unit and any(column.unit.dimension) else None
    is_suspect = any(re.search(known.SUSPECT, word, re.I) for word in column.unknown)
    if is_suspect or column.summed or column.factor != 1:
        return OPEN
    if unit and unit.dimension[1] > 0:
        return f"exposure [{unit.text}]" if column.says(known.EXPOSURE) else OPEN
    # A unit without an energy is that of E dN/dE, of a flux in bins and of an integral alike.
    implied = unit.dimension[0] + 1 if unit and unit.dimension[0] else None
    powers = {None if column.unknown else column.power, implied} - {None}
    if len(powers) != 1 or (power := powers.pop()) is None or power < 0:
        return OPEN
    return quantity_name(power, "x" if axis == "x" else "E") + (f" [{unit.text}]" if unit else "")
