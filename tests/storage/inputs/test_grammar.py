import json
import random
import re
import shlex
from contextlib import suppress

import pytest

from nucascade.physics.errors import InputError
from nucascade.storage.inputs.told import column_names
from support.table_grammar import misreads, write_table


def pasted(message):
    if found := re.search('columns = (.*) and quantity = "(.*)"', message):
        yield {"columns": json.loads(found[1]), "quantity": found[2]}
    if found := re.search("--limit-columns.*", message):
        _, names, _, quantity = shlex.split(found[0])
        yield {"columns": column_names(names), "quantity": quantity}


@pytest.mark.parametrize("limit", [False, True])
def test_a_table_is_read_with_its_meaning_or_refused_and_so_is_its_remedy(tmp_path, limit):
    path, refused, remedies = tmp_path / "table.txt", 0, 0
    for seed in range(200):
        written = write_table(random.Random(seed), limit=limit)
        path.write_bytes(written.content)
        try:
            assert not misreads(written, path, limit), f"seed {seed}: {written.content!r}"
            continue
        except InputError as refusal:
            refused, message = refused + (written.per_eV is not None), str(refusal)
        for said in pasted(message):
            with suppress(InputError):
                assert not misreads(written, path, limit, **said), f"seed {seed}: {message}"
            remedies += 1
    assert remedies > 5
    assert refused <= 4
