import json

import pytest

from nucascade.analysis import budget, run_notes
from support.genealogies import CONFIGURATION, SOURCE, PartBuilder, write_run


def run_with(folder, propagate, threshold=0.0, source=None):
    part = PartBuilder()
    part.interact(*part.inject(z=3, energy_eV=4e20), "nunubar_uu", {14: 0.5, 2212: 0.25}, z=1)
    sections = {"physics": {"propagate": propagate}, "run": {"threshold": threshold}}
    configuration = {name: CONFIGURATION[name] | keys for name, keys in sections.items()}
    return write_run(folder, [part], configuration=configuration, source=source)


@pytest.mark.parametrize(
    ("propagate", "fold", "species", "subject"),
    [
        ([], False, None, "Photons, electrons and protons"),
        ([], False, ["nu", "neutron"], None),
        ([], True, "all", "Protons"),
        ([], True, "photon", None),
        (["nucleons"], False, None, "Photons and electrons"),
        (["nucleons"], False, "nucleon", None),
        (["electromagnetic"], False, "proton_bar", "Protons"),
        (["nucleons", "electromagnetic"], False, None, None),
    ],
)
def test_only_redshift_is_said_where_it_is_true(tmp_path, propagate, fold, species, subject):
    notes = run_notes(run_with(tmp_path, propagate), species, fold=fold)
    said = [note.partition(" only redshift")[0] for note in notes if "only redshift" in note]
    assert said == [subject] * bool(subject)
    assert any("folded after the run" in note for note in notes) == fold


def test_a_threshold_is_said_with_its_size_only_above_what_is_asked_for(tmp_path):
    run = run_with(tmp_path, ["nucleons", "electromagnetic"], threshold=1e18)
    assert run_notes(run, ["photon", "nu"], ("1 EeV", "inf")) == []
    for energies in (None, (1e9, 1e10), (0.9e18, 1e20)):
        (note,) = run_notes(run, ["photon", "nu"], energies)
        assert all(words in note for words in ("1e+18 eV", "25%", "GeV photons"))
    assert budget(run).notes == (note,)
    assert note in repr(budget(run))


def test_commands_tell_a_threshold_once_and_keep_it_out_of_the_data(tmp_path, cli):
    run_with(tmp_path / "run", [], threshold=1e18)
    for command in ("budget", "spectrum"):
        result = cli(command, tmp_path / "run", "--format", "json")
        assert result.err.count("threshold") == 1
        assert sum("threshold" in note for note in json.loads(result.out)["notes"]) == 1
        assert "threshold" not in cli(command, tmp_path / "run", "--format", "csv").out
        assert "threshold" not in cli(command, tmp_path / "run", "--range", "1e18", "1e21").err
    for form in ("parquet", "hepmc3", "crpropa"):
        result = cli("export", tmp_path / "run", "--format", form, "--out", tmp_path / form)
        assert result.err.count("threshold of") == 1
        assert b"threshold of 1e+18" in (tmp_path / form).read_bytes()


def test_charged_particles_from_the_halo_are_no_prediction(tmp_path):
    source = {"halo_redshift": 5e-5, "proposal": SOURCE["proposal"] | {"kind_chances": [1] * 13}}
    run = run_with(tmp_path, ["nucleons", "electromagnetic"], source=source)
    assert "no prediction" in run_notes(run, "proton", (1e15, 1e20))[0]
    assert run_notes(run, ["proton", "photon", "nu"], (1e18, 1e20)) == []


@pytest.mark.parametrize(
    ("pdg", "z", "share"), [(211, 99, "25%"), (-321, 199, "25%"), (211, 9, None), (111, 99, None)]
)
def test_mesons_that_would_meet_the_cmb_are_told_with_their_share(tmp_path, pdg, z, share):
    """Half of the energy is in a meson that, in the first two, is as likely to collide as not."""
    part = PartBuilder()
    primary = part.inject(z=z, energy_eV=8e24)
    meson, _ = part.interact(*primary, "nunubar_uu", {pdg: 0.5, 14: 0.5}, z=z)
    part.decay(meson, {22: 1.0})
    source = {"proposal": SOURCE["proposal"] | {"redshifts": [z], "line_eV": 8e24}}
    told = [
        note
        for note in budget(write_run(tmp_path, [part], source=source)).notes
        if "Mesons" in note
    ]
    assert [f"roughly {share} of" in note for note in told] == [True] * bool(share)
