import math

import numpy as np

import nucascade
from nucascade.analysis.queries.neutrino_rates import channel_sums, rate_table


def test_a_run_meets_the_ebl_below_the_reach_of_the_cmb(tmp_path):
    config = nucascade.Config(
        run={"primaries": 300},
        source={"distance": "10 Mpc", "energy": 1e22},
        physics={
            "channels": ["nugamma"],
            "photon_fields": ["cmb", "ebl", "radio"],
            "mixing": "flavour-averaged",
            "secondaries": False,
        },
        sampling={"force_interaction": True},
    )
    run = nucascade.simulate(config, out=tmp_path / "run")
    hits = run.events.filter(kind="interaction").collect()
    assert len(hits) == 300
    assert hits["target_energy_eV"].min() > 0.1

    medium = config.universe.medium
    rates = rate_table(medium, channel_sums(medium), np.array([1e22]), [0], targets=["ebl"])
    assert math.isclose(hits["weight"].mean(), 10 * rates["rate_per_Mpc"][0], rel_tol=0.02)
