"""Show and clear the cache."""

import polars as pl

from nucascade.physics.caching.folder import list_entries


def cache(*, clear: bool = False) -> pl.DataFrame:
    """What the cache holds. Everything in it is made again when it is needed.

    Parameters
    ----------
    clear
        Remove it all.

    Returns
    -------
    polars.DataFrame
        For each `content` the number of `entries` and their `bytes`, before any clearing.

    Examples
    --------
    >>> nucascade.cache().columns
    ['content', 'entries', 'bytes']
    """
    entries = list_entries()
    for entry in entries if clear else ():
        entry.path.unlink(missing_ok=True)
    rows = [(entry.path.parent.name, entry.size_bytes) for entry in entries]
    table = pl.DataFrame(rows, {"content": pl.String, "bytes": pl.Int64}, orient="row")
    return table.group_by("content").agg(entries=pl.len(), bytes=pl.sum("bytes")).sort("content")
