from pathlib import Path

import pytest

import strainkit as sk
from strainkit.jobs.series import SeriesJob
from strainkit.jobs.slip import SlipJob
from strainkit.jobs.source import Source
from strainkit.jobs.strain import StrainJob

STORED = Path(__file__).parents[1] / "stored/additions"
SERIES = Source.of("series", ["a.csv", "b.csv"], {"units": "m"})
JOBS = {
    "strain": StrainJob(
        Source.of("velocities", "field.txt", {"columns": "lon lat ve vn"}),
        sk.AdaptiveSpline(
            exclude=["0550", "A@20/40"], region=(19, 21, 39, 41), barriers=[(20, 39), (20, 41)]
        ),
        (Source.of("insar", "track", {"heading": "-12"}),),
        drawn_barriers=[(20.5, 39), (20.5, 41)],
        step=1e-05,
        start="19.5 40",
        end="21 40",
        polygon=[(19.5, 39.7), (20.1, 39.7), (19.8, 40.3)],
    ),
    "slip": SlipJob(SERIES, "20 40 5 60 40 0 20", "2020-01-03").using(
        [sk.SlipSearch(rake=90, offsets={"A": "2020-01-05"}), sk.NetworkInversionFilter(basis_size=5)]
    ),
    "series": SeriesJob(
        SERIES, sk.Trajectory(leave_out={"A": ("2020-01-01", "2020-02-01")}), end="2021-01-01"
    ),
}


@pytest.mark.parametrize("name", JOBS)
def test_a_job_opens_as_it_was_saved_then_and_now(name, tmp_path):
    job = JOBS[name]
    assert type(job).open(job.save(tmp_path / "job.yaml", {})) == job
    assert type(job).open(STORED / f"{name}_job.yaml") == job


@pytest.mark.parametrize(
    "text", ["", "[", "- a list", "velocities: a.csv\ncolour: red", "series: a.csv", "1: 2"]
)
def test_anything_else_is_refused(text, tmp_path):
    (tmp_path / "job.yaml").write_text(text)
    with pytest.raises(sk.InputError, match=r"Cannot read .*job\.yaml"):
        StrainJob.open(tmp_path / "job.yaml")


def test_parameters_that_were_written_for_papermill_open_too(tmp_path):
    (tmp_path / "job.yaml").write_text(
        "velocities: japan\ninsar: [a, b]\ninsar_options: {heading: [-12, 190], incidence: 38}"
    )
    tracks = StrainJob.open(tmp_path / "job.yaml").tracks
    assert [each.options for each in tracks] == [
        {"heading": -12, "incidence": 38},
        {"heading": 190, "incidence": 38},
    ]


def test_methods_that_disagree_on_a_shared_setting_are_refused():
    with pytest.raises(sk.InputError, match="share `rake`"):
        SlipJob(SERIES).using([sk.SlipSearch(rake=90), sk.MixtureKalmanFilter(rake=80)])
