import numpy as np
import pytest

from nucascade import InputError
from nucascade.physics.galaxy.medium import KPC_CM
from nucascade.physics.observations import REGIONS
from nucascade.physics.regions import SKY, Region, parse_region
from nucascade.physics.sources.halo import Halo, distances_cm
from support.records import configure

RELIC = {"model": "decaying-relic", "mass": 1e18, "lifetime": 1e28, "halo": True}


@pytest.mark.parametrize(
    ("region", "columns_kpc"),
    [
        ("sky", (17.40, 24.19)),
        ("b = [20, 90]", (15.72, 12.40)),
        ("fermi-igrb", (9.07, 3.66)),
        ("{cone = 10}", (84.1, 872)),
        ("l=[15,125], b=[0,5]", (21.3, 27.0)),
        ({"site": 49.1, "zenith": [0, 20]}, (11.66, 5.91)),
        ("kascade-grande", (12.07, 6.51)),
        ("auger-cosmic-rays", (20.88, 36.4)),
        ("auger-photons", (19.97, 29.9)),
    ],
)
def test_the_columns_are_those_of_a_sum_along_rays(region, columns_kpc):
    """The values come from another program's quadrature over l, b and distance."""
    halos = (Halo(1.0, region=parse_region(region, REGIONS), power=n) for n in (1, 2))
    found = [np.trapezoid(x.mean_density(distances_cm()), distances_cm()) / KPC_CM for x in halos]
    assert found == pytest.approx(columns_kpc, rel=0.01)


def test_a_band_as_a_region_is_the_band():
    band, region = (
        Halo(1.0, declination_deg=(-90, 25)),
        Halo(1.0, region=Region(declination=(-90, 25))),
    )
    distance_cm = KPC_CM * np.array([3.0, 8, 30])
    np.testing.assert_allclose(
        region.mean_density(distance_cm), band.mean_density(distance_cm), 2e-3
    )


@pytest.mark.parametrize("ends", [(300, 60), (-60, 60)])
def test_longitudes_run_eastward_through_the_centre(ends):
    weights = Region(l=ends).weight(np.radians([0.0, 59, 61, 180, -59]), np.zeros(5))
    assert weights.tolist() == [1, 1, 0, 0, 1]


@pytest.mark.parametrize("region", [*dict.fromkeys(REGIONS.values()), Region(cone=10.0)], ids=str)
def test_a_region_is_read_back_as_it_is_written(region):
    assert parse_region(region.as_typed(), {}) == region
    config = configure(source=RELIC | {"region": region.as_typed()})
    assert configure(config.as_dict()).source.as_model().milky_way.view == region


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        ({}, "empty"),
        ({"b": [40, 20]}, "b from 40° to 20° is empty"),
        ({"b": [-20, 20]}, r"stands for \|b\|"),
        ({"cone": 0}, "cone must lie"),
        ({"cone": 10, "b": [0, 5]}, "no one shape"),
        ({"site": 100, "zenith": [0, 60]}, "site must lie"),
        ({"site": 10}, "no one shape"),
        ({"zenith": [30, 30], "site": 0}, "zenith from 30° to 30° is empty"),
        ("auger", "unknown name 'auger'"),
        (7, "expected one of"),
    ],
)
def test_an_impossible_one_is_refused_by_name(region, cause):
    with pytest.raises(InputError, match=f"source.region: the region .*{cause}"):
        configure(source=RELIC | {"region": region})


def test_it_needs_a_halo_and_no_band():
    for keys in ({"halo": False}, {"declination": [0, 90]}):
        with pytest.raises(InputError, match=r"source\.region: this has no meaning"):
            configure(source=RELIC | {"region": "cone=10"} | keys)
    assert str(SKY) == "the whole sky"
