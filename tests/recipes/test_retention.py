"""The default domain and window keep most tracers in the data."""

import numpy as np
import pytest

import coherent
from coherent.config import placement
from coherent.config.load import load_config
from coherent.core.errors import CoherentWarning
from coherent.recipes.defaults import choose_defaults
from tests.readers.test_velocity_land import AIR, DISC, X, Y, currents


def chosen(data, **config):
    """The choices, and the share of the tracers that stay."""
    source = {"path": str(data)} if not hasattr(data, "data_vars") else {"dataset": data}
    flow = coherent.make_flow("gridded", **source)
    choices = choose_defaults(load_config({"flow": {"type": "gridded", **source}, **config}), flow)
    times, seeds = placement.times(choices["time"], flow), placement.seeds(choices["domain"], flow)
    return choices, np.mean(coherent.advect(flow, seeds[::11], times[[0, -1]]).status == 0)


@pytest.mark.parametrize("gone", [False, ~DISC])
@pytest.mark.parametrize(
    "wind",
    [(10, 0), (-6, 7), (8 / np.cosh(Y / 12) ** 2, np.sin(X / 5)), (X / 4, -Y / 4)],
    ids=["uniform", "slanting", "jet", "strain"],
)
def test_most_tracers_stay_in_a_fast_open_flow(wind, gone):
    assert chosen(currents(*wind, gone, step=0.25, days=30, names=AIR))[1] > 0.7


@pytest.mark.parametrize(("time", "side"), [({}, -1), ({"start": "2021-03-03"}, 1)])
def test_a_given_window_gets_a_domain_upstream(time, side):
    time = time | {"duration": -side}
    choices, staying = chosen(currents(7, 0, step=0.25), time=time)
    assert staying > 0.75
    assert side * (np.mean(choices["domain"].x) + 140) > 2
    assert choices["time"].duration == -side


def test_a_given_domain_gets_a_shorter_window():
    domain = {"x": [-143, -136], "y": [27, 33]}
    choices, staying = chosen(currents(7, 0, step=0.25), domain=domain)
    assert 0.72 < staying < 0.95
    assert choices["domain"].x == (-143, -136)


def test_a_flow_that_keeps_its_tracers_is_left_alone():
    bell = np.exp(-(X**2 + Y**2) / 50) / 20
    choices, _ = chosen(currents(-Y * bell, X * bell, days=60))
    assert choices.reasons["domain.x"] == "all that the data cover"
    assert choices.reasons["time.duration"].endswith("to turn about twice")


def test_an_outage_is_not_avoided_in_silence():
    data = currents(0.2, 0, days=9)
    data["u"][5, :, 15:] = np.nan
    with pytest.warns(CoherentWarning, match="cut down.* missing on 2021-03-06"):
        assert chosen(data)[1] > 0.7


def test_most_tracers_stay_in_the_era5_sample(shared):
    assert chosen(shared / "samples" / "velocity" / "era5_500hPa_half_degree.nc")[1] > 0.75
