import numpy as np
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from support.quadrature import hubble_length_cm
from support.records import configure, tables_of
from support.statistics import LEAST_P_VALUE


def test_neutrons_from_high_redshift_decay_after_their_dilated_lifetime():
    config = configure(
        run={"primaries": 600},
        source={"redshift": 100, "energy": 1e24},
        physics={"channels": ["nunubar_uu"]},
        sampling={"force_interaction": True},
    )
    events, particles = tables_of(config, chunk_size=1024)
    neutrons = particles.filter(particles["pdg"].abs() == 2112, fate="decayed")
    born_z, end_z = (
        events["z"].gather(events["event_id"].search_sorted(neutrons[link])).to_numpy()
        for link in ("birth_event_id", "end_event_id")
    )
    assert np.median(born_z) > 20

    z = np.linspace(born_z, end_z, 200)
    gamma = neutrons["energy_eV"].to_numpy() * (1 + z) / (1 + born_z) / 939.565e6
    per_z = hubble_length_cm(z) / (1 + z) / (2.99792458e10 * 878.4 * gamma)
    lifetimes = -cumulative_trapezoid(per_z, z, axis=0)[-1]
    assert stats.kstest(lifetimes, "expon").pvalue > LEAST_P_VALUE
