import random

import pytest

from nucascade.physics.errors import InputError
from nucascade.storage.inputs.limits import read_limit
from nucascade.storage.inputs.spectra import spectrum_table
from support.table_grammar import misreads_limit, misreads_spectrum, write_table


def misreads(written, path, limit):
    if not limit:
        return misreads_spectrum(written, spectrum_table(path).rows)
    found = read_limit(path)
    conventions = found.per_flavour, found.flavours_assumed, found.width_decades
    return misreads_limit(written, found.energy_eV, found.e2_flux_eV, *conventions)


@pytest.mark.parametrize("limit", [False, True])
def test_a_table_is_read_with_its_meaning_or_refused(tmp_path, limit):
    path, refused = tmp_path / "table.txt", 0
    for seed in range(200):
        written = write_table(random.Random(seed), limit=limit)
        path.write_bytes(written.content)
        try:
            assert not misreads(written, path, limit), f"seed {seed}: {written.content!r}"
        except InputError:
            refused += written.per_eV is not None
    assert refused <= 4
