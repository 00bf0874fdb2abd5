import json
import shutil

import polars as pl
import pytest

from nucascade import RecordError, open_run, verify
from nucascade.storage.checks.consistency import check_tables
from nucascade.storage.manifest import _checksum
from support.records import Z_PEAK, configure, simulated

col = pl.col


@pytest.fixture(scope="module")
def original():
    with simulated(configure(Z_PEAK, run={"primaries": 6}), chunk_size=3) as run:
        yield run


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.path, tmp_path / "a [run] é*")


def first_file(folder, table="particles"):
    return sorted((folder / table).iterdir())[0]


def test_a_sound_run_passes(folder, cli):
    outcome = cli("verify", folder)
    assert (outcome.status, outcome.out[:3]) == (0, "OK:")
    assert verify(folder).particles == open_run(folder).particles.collect().height


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


DAMAGE = {
    "is missing": lambda path: path.unlink(),
    "is cut short": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "is altered": flip_a_bit,
    "is a stray": lambda path: shutil.copy(path, path.with_name("part-9-9.parquet")),
}


@pytest.mark.parametrize("table", ["events", "particles"])
@pytest.mark.parametrize("fault", DAMAGE)
def test_a_damaged_part_is_named(folder, cli, fault, table):
    DAMAGE[fault](first_file(folder, table))
    outcome = cli("verify", folder)
    assert outcome.status == 1
    assert any(line.startswith(table) and fault in line for line in outcome.out.splitlines())


@pytest.mark.parametrize("fault", ["is missing", "is cut short", "is altered"])
@pytest.mark.parametrize("command", ["budget", "spectrum", "flux", "tree"])
def test_no_command_gives_numbers_from_a_damaged_run(folder, cli, fault, command):
    DAMAGE[fault](first_file(folder))
    outcome = cli(command, folder)
    assert (outcome.status, outcome.out) == (2, "")
    assert fault in outcome.err


def changed(name, value, where):
    first = pl.int_range(pl.len()) == where.arg_max()
    return lambda table: table.with_columns(
        pl.when(first).then(value).otherwise(name).cast(table.schema[name]).alias(name)
    )


DECAY, ARRIVED, DECAYED = col("kind") == "decay", col("fate") == "arrived", col("fate") == "decayed"
EVENT_FAULTS = [
    ("incoming energy", changed("energy_eV", col("energy_eV") * (1 + 3e-9), DECAY)),
    ("outgoing energy", changed("dropped_energy_eV", col("energy_eV"), DECAY)),
    ("not finite", changed("energy_eV", float("nan"), DECAY)),
    ("missing parent", changed("parent_event_id", 10**6, DECAY)),
    ("does not lead back", changed("parent_event_id", col("event_id"), DECAY)),
    ("do not bear out", changed("parent_event_id", 0, DECAY)),
    ("redshift that rises", changed("z", 2.0, DECAY)),
    ("between two cascades", changed("cascade_id", (col("cascade_id") + 1) % 3, DECAY)),
    ("repeat or fall", changed("event_id", 0, DECAY)),
    ("unknown kind", changed("kind", pl.lit("shower"), DECAY)),
    ("channel must be set", changed("channel", None, col("kind") == "interaction")),
]
PARTICLE_FAULTS = [
    ("outgoing energy", lambda table: table.head(-1)),
    ("missing birth", changed("birth_event_id", 10**6, ARRIVED)),
    ("missing end", changed("end_event_id", 10**6, DECAYED)),
    ("does not lead on", changed("end_event_id", col("birth_event_id"), DECAYED)),
    ("arrival energy", changed("arrival_energy_eV", col("energy_eV"), ARRIVED)),
    ("fate that is not", changed("fate", pl.lit("interacted"), DECAYED)),
    ("weight that is not", changed("weight", 1.0, DECAYED)),
    ("have no end", changed("end_event_id", None, DECAYED)),
]


@pytest.mark.parametrize(
    ("table", "fault", "change"),
    [(0, *each) for each in EVENT_FAULTS] + [(1, *each) for each in PARTICLE_FAULTS],
)
def test_a_broken_link_or_balance_is_named(original, table, fault, change):
    tables = [original.parts[0].events.collect(), original.parts[0].particles.collect()]
    assert check_tables(*tables, 0, 3)[0] == []
    tables[table] = change(tables[table])
    assert fault in " ".join(check_tables(*tables, 0, 3)[0])


def test_a_rewritten_part_is_searched_for_what_is_wrong_in_it(folder):
    pl.read_parquet(path := first_file(folder), glob=False).with_columns(
        col("energy_eV") * 2
    ).write_parquet(path)
    assert "outgoing energy does not balance" in " ".join(verify(folder).faults)


def test_a_part_listed_twice_is_a_fault(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["parts"][1] = manifest["parts"][0]
    del manifest["checksum"]
    manifest["checksum"] = _checksum(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(RecordError, match="overlaps"):
        open_run(folder)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"format_version": 4}', "format version 4.*upgrade nucascade"),
        ('{"format_version": 2}', "checksum does not match"),
        ('{"format_version": 1}', "damaged: primaries_requested"),
        ('{"format_ver', "damaged"),
        ("[]", "no format_version"),
    ],
)
def test_an_unreadable_manifest_is_refused(tmp_path, content, cause):
    (tmp_path / "manifest.json").write_text(content)
    with pytest.raises(RecordError, match=cause):
        open_run(tmp_path)


def test_a_folder_that_is_no_run_is_bad_input(tmp_path, cli):
    for path, cause in ((tmp_path, "no manifest.json"), (tmp_path / "x", "no such folder")):
        outcome = cli("verify", path)
        assert outcome.status == 2
        assert cause in outcome.err
