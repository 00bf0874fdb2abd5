import numpy as np
import pytest
from scipy.integrate import trapezoid

from nucascade.physics.constants import MPC_CM
from nucascade.physics.sources.halo import Halo, distances_cm

KPC = MPC_CM / 1e3
SHAPES = {
    "nfw": lambda r: 1 / (r / 20 * (1 + r / 20) ** 2),
    "einasto": lambda r: np.exp(-2 / 0.17 * ((r / 20) ** 0.17 - 1)),
    "burkert": lambda r: 1 / ((1 + r / 12.67) * (1 + (r / 12.67) ** 2)),
}


def column_kpc(halo):
    return trapezoid(halo.mean_density(distances_cm()), distances_cm()) / KPC


def column_along_sight_lines(shape, band):
    """Over a grid of right ascension, counted from the centre's, and declination."""
    low, high = np.sin(np.radians(band))
    sine = low + (high - low) * (np.arange(90)[:, None] + 0.5) / 90
    ascension, centre = np.pi * (np.arange(90) + 0.5) / 90, np.radians(-29.008)
    cosine = sine * np.sin(centre) + np.sqrt(1 - sine**2) * np.cos(centre) * np.cos(ascension)
    s = np.append(np.linspace(0, 16, 161)[:-1], np.geomspace(16, 210, 120))[:, None]
    r = np.sqrt(s**2 + 8.2**2 - 2 * 8.2 * s * cosine.ravel())
    return trapezoid((shape(r) * (r < 200)).mean(axis=1), s.ravel()) / shape(8.2)


@pytest.mark.parametrize("profile", SHAPES)
@pytest.mark.parametrize("band", [(-90, 90), (-90, 0), (-16, 90), (-35, -25), (85, 90)])
def test_the_mean_column_is_that_of_the_lines_of_sight(profile, band):
    found = column_kpc(Halo(1, profile, declination_deg=band))
    assert found == pytest.approx(column_along_sight_lines(SHAPES[profile], band), rel=4e-3)


def test_two_hemispheres_make_up_the_sky_at_every_distance():
    distance_cm = np.geomspace(0.01, 190, 50) * KPC
    south, north, sky = (
        Halo(1, "nfw", 11 * KPC, band).mean_density(distance_cm)
        for band in ((-90, 0), (0, 90), (-90, 90))
    )
    np.testing.assert_allclose((south + north) / 2, sky, rtol=1e-3)
    assert (south > north).all()
