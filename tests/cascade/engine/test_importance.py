import polars as pl

from support.records import assert_sound, configure, per_cascade, simulated
from support.statistics import assert_same_mean

LINE = {
    "run": {"primaries": 3000},
    "source": {"redshift": 1, "energy": 1.2e23},
    "physics": {"channels": ["z-resonance"], "secondaries": False},
}


def test_aiming_forces_the_state_that_resonates_and_keeps_the_absorbed_share(cli):
    absorbed = []
    for sampling in ({"force_interaction": True}, {"importance": "interactions"}):
        with simulated(configure(LINE, sampling=sampling), chunk_size=4096) as run:
            assert_sound(run)
            hit = run.particles.filter(fate="interacted").collect()
            absorbed.append(per_cascade(hit, pl.col("weight"), 3000))
            is_noted = "use --estimator expected" in cli("spectrum", run.path).err
        assert is_noted == ("importance" in sampling)
    assert_same_mean(*absorbed)
    assert absorbed[1].std() < 0.6 * absorbed[0].std()
