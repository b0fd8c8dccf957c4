import pytest
import xarray as xr

import plr_notebook as plr

NORTH = plr.Site(
    name="North", latitude=46.5, longitude=11.3, timezone="Europe/Rome", capacity_kw=4, tilt=30, azimuth=180
)
WEST = plr.Site(
    name="West, with a longer name",
    latitude=39.7,
    longitude=-105.2,
    timezone="America/Denver",
    capacity_kw=9,
    tilt=40,
    azimuth=170,
)


@pytest.fixture(scope="session")
def north():
    return plr.simulate(years=3, plr=-0.5, step="1h", site=NORTH, seed=1)


@pytest.fixture(scope="session")
def west():
    """Another site, period and time step."""
    return plr.simulate(years=3, plr=-2, step="30min", site=WEST, start="2016-03-01", seed=2)


@pytest.fixture(scope="session")
def both(north, west):
    return xr.concat([north, west], "system", join="outer").assign_coords(system=["north", "west"])
