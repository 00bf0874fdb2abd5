import json

import numpy as np
import pytest

from nucascade.physics.errors import InputError
from nucascade.storage.inputs.limits import read_limit

ENERGY, FLUX = "Energy [GeV]", "E^2 F(E) [GeV.cm^-2.s^-1.sr^-1]"
JSON = {"Source": "a paper", ENERGY: {"0": 1e8, "1": 1e9}, FLUX: {"0": 2e-8, "1": 3e-8}}


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, encoding="utf-8", **options):
        path = tmp_path / "limit.dat"
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding)
        return read_limit(path, **options)

    return save_and_read


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (JSON, {}),
        (JSON, {"encoding": "utf-16"}),
        ({FLUX: [3e-8, 2e-8], ENERGY: [1e9, 1e8]}, {}),
        ("# E [GeV]  E^2 Phi [GeV cm^-2 s^-1 sr^-1]\n1e8 2e-8\n1e9 3e-8", {}),
        ("E (EeV);limit (eV/m2/s/sr)\n0,1;2e5\n1;3e5", {}),
        ("E [eV],E*Phi [1/(cm2 s sr)]\n1e17,2e-16\n1e18,3e-17", {}),
        ("E [GeV],Phi [GeV-1 cm-2 s-1 sr-1]\n1e8,2e-24\n1e9,3e-26", {}),
        ("1e8 2e-8\n1e9 3e-8", {"energy_unit": "GeV", "flux_unit": "GeV/cm2/s/sr"}),
    ],
)
def test_every_form_gives_e2_flux_in_ev(read, content, options):
    limit = read(content, **options)
    assert limit.energy_eV.tolist() == [1e17, 1e18]
    np.testing.assert_allclose(limit.e2_flux_eV, [20, 30])
    assert (limit.diffuse, limit.per_flavour, limit.flavours_assumed) == (True, True, True)


def test_flavours_come_from_the_user_or_else_the_file(read):
    summed = JSON | {"Description": "All-flavor limit"}
    assert (read(summed).per_flavour, read(summed).flavours_assumed) == (False, False)
    assert read(summed, per_flavour=True).per_flavour


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1e8 2e-8\n1e9 3e-8", "line 1: the energy has no unit"),
        ("E [GeV] limit\n1e8 2e-8\n1e9 3e-8", "line 1: the flux has no unit"),
        ("E [GeV] area [cm2]\n1e8 2e-8\n1e9 3e-8", "line 1: .* not the unit of a flux"),
        ("E [GeV],E^2 Phi [1/cm2/s/sr]\n1e8,2e-8\n1e9,3e-8", "line 1: .* does not fit"),
        (JSON | {FLUX: {"0": 1, "1": 0}}, "row '1': a limit must be above zero"),
        (JSON | {FLUX: {"0": 1, "1": None}}, "row '1': None is not a number"),
        (JSON | {FLUX: {"0": 1, "2": 1}}, "the same rows"),
        (JSON | {"third": [1, 2]}, "two columns"),
        ('{"a": 1,\n"b"}', "line 2: not valid JSON"),
        ('{"a": 1, "a": 2}', "given twice"),
        ('{"a":' + "[" * 100_000, "nested"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=f"limit.dat.*{message}"):
        read(content)
