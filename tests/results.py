"""One small result of every kind, made through the public names alone."""

import warnings
from dataclasses import replace
from functools import cache

import pandas as pd

import strainkit as sk
from strainkit import batch
from tests.helpers import FAULT, as_triangles, beside_a_locked_fault, small_event, small_track

POINTS, ENDS = ([19.8, 20.3], [39.9, 40.2]), [(19.5, 39.8), (20.5, 40.2)]
POLYGON = [(19.7, 39.7), (20.3, 39.7), (20.3, 40.3)]
CHEAP_FILTER = {"basis_size": 3, "noise_scale": 1, "random_walk": 1}


def of_strain():
    stations = beside_a_locked_fault(20)
    with_uplift = stations.assign(vu=0.01 * stations.ve.drop_attrs() ** 2, su=stations.se)
    track = small_track(-12, side=8)
    methods = [sk.Abic, sk.AdaptiveSpline, sk.ElasticSpline, sk.Kriging, sk.Shen, sk.TensionSpline]
    fields = {kind.__name__: kind().fit(stations, workers=1) for kind in (*methods, sk.Triangles, sk.Visr)}
    fields |= {
        "Transdimensional": sk.Transdimensional(chains=2, iterations=400).fit(stations, workers=1),
        "tiles": sk.Shen(tile_stations=50).fit(beside_a_locked_fault(60), workers=1),
        "vertical": sk.AdaptiveSpline(vertical=True).fit(with_uplift),
        "vertical_only": sk.AdaptiveSpline(vertical=True).fit(with_uplift[["lon", "lat", "vu", "su"]]),
        "insar": sk.AdaptiveSpline().fit(stations, insar=track),
    }
    for name, field in fields.items():
        yield f"{name}.grid", field.grid(step=1)
        yield f"{name}.residuals", field.residuals()
    abic, posterior = fields["Abic"], fields["Transdimensional"]
    held_out = sk.cross_validate(sk.Triangles(), stations, folds=2, workers=1)
    yield from {
        "as_velocities": sk.as_velocities(with_uplift),
        "change_frame": sk.change_frame(stations, sk.fit_euler_pole(stations)),
        "combine_velocities": sk.combine_velocities([stations, stations]),
        "Abic.samples": abic.samples(*POINTS).isel(sample=slice(4)),
        "predict": abic.predict(*POINTS),
        "profile": abic.profile(*ENDS, step=30),
        "abic_curve": abic.abic_curve(),
        "difference": sk.difference(abic.grid(step=1), fields["Shen"].grid(step=1)),
        "line_of_sight": abic.line_of_sight(track),
        "track_residuals": fields["insar"].track_residuals()[track.source],
        "track": sk.datasets.load("anatolia_insar-synthetic")[0].isel(pixel=slice(30)),
        "samples": posterior.thinned(4).samples(*POINTS),
        "profile_samples": posterior.thinned(4).profile_samples(*ENDS, step=30),
        "diagnostics": posterior.diagnostics,
        "cross_validate": held_out,
        "score_table": sk.score_table({"": held_out}),
        "sweep": sk.sweep(sk.Triangles(), stations, folds=2, workers=1, min_angle=[5, 10]),
        "fit_locked_fault": sk.fit_locked_fault(stations, (20, 39), (20, 41), half_width=110, creep=True),
        "kostrov": sk.kostrov(sk.Abic(), stations, POLYGON, folds=2, workers=1),
    }.items()


def of_slip():
    series = sk.as_series(small_event()).isel(time=slice(17, 29), station=slice(None, None, 2))
    constant = sk.NetworkInversionFilter(**CHEAP_FILTER, acceleration_variance=1)
    mixture = sk.MixtureKalmanFilter(**CHEAP_FILTER, particles=20).fit(series, FAULT)
    record = sk.datasets.load("subduction-synthetic").sel(time=slice("2003-01", "2003-07"))
    record = record.isel(station=slice(12))
    coarse = sk.Fault(lon=160, lat=20, depth=15, length=320, width=170, strike=0, dip=12, patch_size=55)
    search = sk.SlipSearch(rake=100).fit(record, coarse)
    fitted = sk.Trajectory(seasons="none").fit(record.isel(time=slice(50)))
    raw = sk.datasets.load("earthquake-synthetic").isel(station=slice(4), time=slice(700, 1300))
    coarse_thrust = replace(sk.datasets.fault("thrust-synthetic"), patch_size=50)
    detected = sk.Trajectory(detect=True).fit(raw)
    yield from {
        "Trajectory.offsets": detected.offsets,
        "Trajectory.parameters": detected.parameters,
        "Trajectory.displacements": detected.displacements("2003-09-27"),
        "Trajectory.summary": pd.DataFrame([detected.summary]),
        "StaticSlip": sk.StaticSlip().fit(offsets := sk.datasets.load("thrust-synthetic"), coarse_thrust),
        "Coupling": sk.Coupling(rate=38, azimuth=55).fit(
            sk.datasets.load("locked-synthetic"),
            replace(sk.datasets.fault("locked-synthetic"), patch_size=60),
        ),
        "strain.grid": sk.Abic().fit(offsets).grid(step=1),
        "as_series": series,
        "Trajectory.series": fitted.series,
        "Trajectory.velocities": fitted.velocities,
        "slip_inputs": sk.slip_inputs(record, coarse, "2003-04-05", "2003-04-20")[0],
        "NetworkInversionFilter": constant.fit(series, FAULT),
        "NetworkInversionFilter.mesh": constant.fit(series, sk.MeshFault(as_triangles(FAULT))),
        "MixtureKalmanFilter": mixture,
        "likelihoods": constant.likelihoods(series, FAULT, acceleration_variance=[0.1, 1]),
        "SlipSearch": search,
        "slip_events": sk.slip_events(search),
        "slip_offsets": sk.slip_offsets(search),
        "slip_summary": pd.DataFrame([batch.slip_summary(mixture)]),
        "truth": sk.datasets.truth("boso-synthetic").isel(time=[50, 99]),
    }.items()


@cache
def every_result():
    with warnings.catch_warnings(action="ignore", category=sk.InputWarning):
        return dict(of_strain()) | dict(of_slip())
