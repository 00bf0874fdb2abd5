import polars as pl
import pytest
from hypothesis import given, settings

from nucascade.analysis import arrivals, budget, labelled_particles, redshift_bins
from nucascade.physics.errors import InputError
from nucascade.storage.errors import RecordError
from support.genealogies import PartBuilder, genealogies, random_parts, temporary_run, write_run
from support.walks import walked_particles

LABELS = ["species", "origin", "first", "last", "chain", "generation", "birth_z"]
LABELS += ["injection_z", "injection_energy_eV"]
THROUGH = {"through:pi0": 111, "through:b": 5, "through:W": 24, "through:-14": 14}


@settings(max_examples=25)
@given(genealogies())
def test_labels_equal_those_of_a_networkx_walk(parts):
    with temporary_run(parts) as run:
        found = labelled_particles(run, [*LABELS, *THROUGH]).collect().sort("particle_id")
    for row, walked in zip(found.to_dicts(), walked_particles(parts), strict=True):
        assert {name: row[name] for name in LABELS} == {name: walked[name] for name in LABELS}
        assert all(row[name] == (pdg in walked["passed"]) for name, pdg in THROUGH.items())


def test_the_random_genealogies_hold_every_origin_and_strings_across_decays():
    walked = walked_particles(random_parts(1, sizes=[40]))
    assert len({row["origin"] for row in walked}) == 8
    assert any(len({p["birth_event_id"] for p in row["parents"]}) > 1 for row in walked)


def test_each_row_of_the_table_of_origins(tmp_path):
    part = PartBuilder()
    part.inject(12)
    (primary,) = part.inject(14)
    lepton, boson, _ = part.interact(primary, "nugamma_tauW", {15: 0.4, 24: 0.4, 22: 0.2}, z=5)
    part.decay(lepton, {16: 0.5, -211: 0})
    quark, _ = part.decay(boson, {2: 0.6, 22: 0.4})
    neutron, _ = part.hadronise([quark], {2112: 0.5, 2212: 0.5})
    (antineutrino,) = part.decay(neutron, {-12: 1}, z=4)
    part.interact(antineutrino, "nunu_elastic", {-12: 1}, z=1)
    run = write_run(tmp_path, [part])

    rows = labelled_particles(run, ["origin", "parent"]).collect().sort("particle_id")
    assert rows.select("pdg", "origin", "parent").rows() == [
        (12, "primary", "injection"),
        (14, "primary", "injection"),
        (15, "nugamma", "interaction"),
        (24, "nugamma", "interaction"),
        (22, "nugamma", "interaction"),
        (16, "lepton_decay", "tau-"),
        (-211, "lepton_decay", "tau-"),
        (2, "boson_decay", "W+"),
        (22, "boson_decay", "W+"),
        (2112, "hadronisation", "hadronisation"),
        (2212, "hadronisation", "hadronisation"),
        (-12, "neutron_decay", "n"),
        (-12, "nunu", "interaction"),
    ]


def test_a_chain_hundreds_of_events_deep(tmp_path):
    part = PartBuilder()
    (neutrino,) = part.inject(12, z=1000)
    channels = ["nunubar_elastic"] + ["nunu_elastic"] * 700
    for step, channel in enumerate(channels):
        (neutrino,) = part.interact(neutrino, channel, {12: 1}, z=999 - step)
    run = write_run(tmp_path, [part])
    found = arrivals(run, ["generation", "first", "chain"]).select("generation", "first", "chain")
    assert found.collect().rows() == [(701, "nunubar_elastic", " > ".join(channels))]


def test_redshift_bins_hold_their_upper_edge(tmp_path):
    part = PartBuilder()
    for z in (0.5, 1, 1.5, 10, 11):
        part.inject(z=z)
    rows = budget(write_run(tmp_path, [part]), redshift_bins([0.5, 1, 10])).rows
    assert rows["name"].to_list() == ["z <= 0.5", "0.5 < z <= 1", "1 < z <= 10", "z > 10"]
    assert rows["particles"].to_list() == pytest.approx([0.2, 0.2, 0.4, 0.2])
    with pytest.raises(InputError, match="rising"):
        redshift_bins([1, 1])


def test_labelling_reads_nothing_until_it_is_collected(tmp_path):
    run = write_run(tmp_path, random_parts())
    file = next((tmp_path / "events").iterdir())
    content = file.read_bytes()
    file.unlink()
    query = arrivals(run).filter(pl.col("generation") == 0)
    file.write_bytes(content)
    assert set(query.collect()["origin"]) == {"primary"}


def test_an_unknown_label_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="the nearest is 'origin'"):
        arrivals(write_run(tmp_path, random_parts()), ["orign"])


@pytest.mark.parametrize("id_step", [1, 3])
@pytest.mark.parametrize("parent", [-1, 1, 1000])
def test_a_broken_link_gives_no_numbers(tmp_path, id_step, parent):
    part = PartBuilder(id_step=id_step)
    (neutrino,) = part.inject()
    part.interact(neutrino, "nunu_elastic", {12: 1}, z=1)
    part.events[1]["parent_event_id"] = parent
    with pytest.raises(RecordError, match="broken link"):
        budget(write_run(tmp_path, [part]))
