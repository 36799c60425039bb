"""No text of any standard figure is clipped, too small or on other text, at a column's width, 1.5 or a page's."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import strainkit as sk
from strainkit import plots
from strainkit.errors import quietly
from tests.helpers import beside_a_locked_fault
from tests.plots.printing import faults_of

MILLIMETRES = 90, 140, 180
CREDIT = "A survey with a long name, through the repository of someone who has another (Author et al. 2020)"
TITLES = "B-splines with ABIC, knot spacing 20 km, without 3 stations", "Another method"
DEPTHS = [10, 15, 20, 25, 30, 35, 40]


@cache
def stored(name):
    return sk.load(Path(__file__).parents[1] / f"stored/additions/{name}.nc").assign_attrs(references=CREDIT)


def twice(name):
    return dict.fromkeys(TITLES, stored(name))


@cache
def coupling():
    fault = replace(sk.datasets.fault("locked-synthetic"), patch_size=60)
    with quietly():
        return sk.Coupling(rate=38, azimuth=55).fit(sk.datasets.load("locked-synthetic"), fault)


@cache
def trajectories():
    with quietly():
        return sk.Trajectory(detect=True).fit(sk.datasets.load("earthquake-synthetic").isel(station=slice(4)))


def tremor():
    history = stored("search_on_a_plane")
    lon, lat = history.patch_lon.values.ravel(), history.patch_lat.values.ravel()
    return pd.DataFrame({"time": np.resize(history.time.values[::9], len(lon)), "lon": lon, "lat": lat})


FAULTS = {f"fault {number}": [[(lon, 39), (lon, 41)]] for number, lon in enumerate([19.9, 19.91, 20.45])}
TOWNS = {"One town": (20, 40), "Its neighbour": (20.02, 40.01)}
FIGURES = {
    "abic_curves": lambda: plots.abic_curves(twice("abic_curve")),
    "acceleration_variance": lambda: plots.acceleration_variance(twice("mixture_on_a_plane")),
    "along_strike": lambda: plots.along_strike(stored("search_on_a_plane"), tremor=tremor()),
    "blank_graphs": lambda: plots.blank_graphs(2, 2, data=stored("profile"))[0],
    "blank_maps of 0.04°": lambda: plots.blank_maps((-120.46, -120.42, 35.88, 35.91), [*TITLES, "", ""]),
    "blank_maps across 180°": lambda: plots.blank_maps((165, 185, -48, -34), TITLES, locator=True),
    "blank_maps of the world": lambda: plots.blank_maps((-180, 180, -90, 90), TITLES),
    "blank_maps of a pole": lambda: plots.blank_maps((-180, 180, -90, -58), TITLES),
    "chains": lambda: plots.chains(stored("diagnostics")),
    "coupling_fits": lambda: plots.coupling_fits(coupling()),
    "distributions": lambda: plots.distributions(stored("profile_samples"), crossings=FAULTS, log=True),
    "event_maps": lambda: plots.event_maps(stored("search_on_a_plane"), depths=DEPTHS, tremor=tremor()),
    "fault_planes": lambda: plots.fault_planes(twice("static_slip"), depths=DEPTHS),
    "fault_planes of days": lambda: plots.fault_planes(
        stored("filter_on_a_mesh"), "slip_rate", stored("filter_on_a_mesh").time.values[:6]
    ),
    "histograms": lambda: plots.histograms(twice("residuals"), ["ve_residual", "vn_residual"]),
    "likelihoods": lambda: plots.likelihoods(twice("likelihoods")),
    "locked_fault": lambda: plots.locked_fault(stored("locked_fault")),
    "maps": lambda: plots.maps(
        stored("insar_grid"),
        ["max_shear", "dilatation"],
        arrows=stored("residuals"),
        stations=stored("residuals"),
        principal_axes=True,
        section=[(19.5, 39.8), (20.5, 40.2)],
        contours="ve",
        places=TOWNS,
        locator=True,
    ),
    "offset_fits": lambda: plots.offset_fits(stored("static_slip")),
    "residuals": lambda: plots.residuals(twice("residuals")),
    "roses": lambda: plots.roses(stored("samples").isel(point=[0, 1, 0]), titles=TITLES),
    "scene_fits": lambda: plots.scene_fits(stored("static_slip")),
    "sections": lambda: plots.sections(twice("profile"), stations=stored("residuals"), crossings=FAULTS),
    "slip_maps": lambda: plots.slip_maps(twice("mixture_on_a_plane"), depths=DEPTHS, at={"A": (10, 20)}),
    "slip_maps of coupling": lambda: plots.slip_maps(coupling(), depths=DEPTHS, contours="coupling_std"),
    "stacked": lambda: plots.stacked(
        [plots.maps(stored("strain_grid"), width=4), plots.abic_curves(stored("abic_curve"))],
        plots.station_fits(stored("mixture_on_a_plane"), stored("mixture_on_a_plane").station.values[:1]),
    ),
    "station_fits": lambda: plots.station_fits(twice("mixture_on_a_plane"), ["A", "G"]),
    "station_map": lambda: plots.station_map(
        stored("mixture_on_a_plane"), motion=True, named=stored("mixture_on_a_plane").station.values
    ),
    "through_time": lambda: plots.through_time(twice("mixture_on_a_plane"), ["moment", "slip_rate"]),
    "tracks": lambda: plots.tracks(stored("track_residuals")),
    "trajectory": lambda: plots.trajectory(trajectories(), "S01"),
    "uncertainty": lambda: plots.uncertainty(twice("strain_grid")),
    "velocities": lambda: plots.velocities(beside_a_locked_fault(300), title=TITLES[0]),
}


def test_no_figure_is_left_out():
    # The frames of a movie are slip maps.
    assert {name.split()[0] for name in FIGURES} == set(plots.__all__) - {"slip_movie"}


@pytest.mark.parametrize("name", FIGURES)
def test_all_text_can_be_read(name):
    figure = FIGURES[name]()
    found = {"as made": faults_of(figure)}
    found |= {width: faults_of(plots.stacked(figure, width=width / 25.4)) for width in MILLIMETRES}
    assert not {width: faults for width, faults in found.items() if faults}
