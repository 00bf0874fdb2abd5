"""An edited manifest must never give numbers."""

import json
import shutil
from pathlib import Path

import pytest

from nucascade import Config, open_run, simulate
from support.records import chunks_of

FORMAT_1 = Path(__file__).parent / "format_1"


def halve_counts(manifest):
    manifest["parts"][0]["cascades"] //= 2
    manifest["primaries"] = sum(part["cascades"] for part in manifest["parts"])
    manifest["complete"] = False


EDITS = {
    "counts": halve_counts,
    "primaries": lambda m: m.update(primaries=m["primaries"] // 2),
    "hubble": lambda m: m["configuration"]["cosmology"].update(hubble=73),
    "flux": lambda m: m["source"].update(flux_per_primary=1e-3),
    "redshift": lambda m: m["configuration"]["source"].update(redshift=2),
    "no cosmology": lambda m: m["configuration"].pop("cosmology"),
    "no threshold": lambda m: m["configuration"]["run"].pop("threshold"),
    "no proposal": lambda m: m["source"].pop("proposal"),
    "no parts": lambda m: m.pop("parts"),
}


@pytest.fixture(scope="module")
def sealed(tmp_path_factory):
    source = {"redshift": 1, "energy": 1e18, "luminosity": "1e45 erg/s"}
    with chunks_of(4):
        config = Config(source=source, physics={"channels": []})
        return simulate(config, tmp_path_factory.mktemp("sealed"), primaries=8).path


def as_format_1(manifest):
    """What the release that wrote format 1 would have stored of the same run."""
    pinned = json.loads((FORMAT_1 / "manifest.json").read_text())
    for section in ("physics", "sampling"):
        keys = manifest["configuration"][section]
        manifest["configuration"][section] = {k: keys[k] for k in pinned["configuration"][section]}
    manifest.pop("checksum")
    manifest["format_version"] = 1


def edited(original, folder, *edits):
    shutil.copytree(original, folder)
    manifest = json.loads((folder / "manifest.json").read_text())
    for edit in edits:
        edit(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest, indent=3, sort_keys=True))
    return folder


@pytest.mark.parametrize("before", [(), (as_format_1,)], ids=["format 2", "format 1"])
@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_refused_by_queries_and_fails_verify(sealed, tmp_path, cli, before, name):
    folder = edited(sealed, tmp_path / "run", *before, EDITS[name])
    outcome = cli("budget", folder)
    assert (outcome.status, outcome.out) == (2, "")
    assert "was altered" in outcome.err
    assert cli("verify", folder).status == 1


@pytest.mark.parametrize("edits", [(), (as_format_1,)], ids=["format 2", "format 1"])
def test_another_layout_is_no_edit(sealed, tmp_path, edits):
    assert open_run(edited(sealed, tmp_path / "run", *edits)).primaries == 8


def test_the_seal_cannot_be_shed(sealed, tmp_path, cli):
    def unsealed(manifest):
        manifest.pop("checksum")

    assert cli("budget", edited(sealed, tmp_path / "a", unsealed)).status == 2
    older = edited(sealed, tmp_path / "b", unsealed, lambda m: m.update(format_version=1))
    assert cli("budget", older).status == 2
