import re
from dataclasses import fields
from pathlib import Path

import pytest

from nucascade.config.sources.models import SECTIONS
from nucascade.physics.notes import Kind
from nucascade.physics.sources.models import MODELS
from nucascade.physics.sources.source import Source
from support.records import configure

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("name", MODELS)
def test_every_field_of_a_model_is_a_key_of_its_section(name):
    own = {field.name for field in fields(MODELS[name])} - {"file", "energy_min", "energy_max"}
    assert own <= set(SECTIONS[name].model_fields)


def test_only_a_model_and_its_section_know_its_name():
    names = "|".join(name for name in MODELS if "-" in name)
    branches = re.compile(rf"""(==|!=| in \(|case) *["']({names})["']""")
    folders = (ROOT / folder for folder in ("physics", "storage", "analysis", "cascade"))
    files = [path for folder in folders for path in folder.rglob("*.py")]
    assert len(files) > 100
    assert [path for path in files if branches.search(path.read_text())] == []


def test_the_sentences_that_version_0_2_stored_become_notes_of_their_kinds():
    relic = {"model": "decaying-relic", "mass": 1e20, "lifetime": 1e28, "redshift_max": 0.5}
    stored = configure(source=relic).build_source().stored()
    del stored["omission_kinds"]
    stored["omissions"].append("Words of a later version.")
    notes = Source.from_stored(stored).notes
    assert [note.sentence for note in notes] == stored["omissions"]
    assert {note.kind for note in notes} == {
        Kind.BARE_LINE,
        Kind.REDSHIFT_CUT,
        Kind.NO_HALO,
        Kind.UNKNOWN,
    }
