from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from nucascade import RecordError, open_run
from nucascade.analysis import budget
from nucascade.analysis.core.labelling.origins import ORIGINS
from nucascade.physics.neutrinos.scattering.channels import CHANNELS, channel_group
from nucascade.storage.kinds import FATES, KINDS, Origin

FORMAT_1 = Path(__file__).parents[3] / "storage" / "format_1"


def test_every_kind_and_channel_has_an_origin_and_a_status_of_its_own():
    assert all(isinstance(kind.origin, Origin) or kind.origin in ORIGINS for kind in KINDS.values())
    assert {kind.fate for kind in KINDS.values()} <= {None, *FATES}
    assert len({kind.hepmc_status for kind in KINDS.values()}) == len(KINDS)
    assert all(name.partition("_")[0] == channel_group(name) in ORIGINS for name in CHANNELS)


@pytest.mark.parametrize(
    "change",
    [
        pl.col("channel").str.replace("^[a-z]+", "strange"),
        pl.col("kind").replace("decay", "strange"),
    ],
)
def test_a_channel_or_kind_with_no_origin_is_an_error(change):
    run = open_run(FORMAT_1)
    parts = tuple(replace(part, events=part.events.with_columns(change)) for part in run.parts)
    with pytest.raises(RecordError, match="strange"):
        budget(replace(run, parts=parts))
