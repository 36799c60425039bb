"""The lessons: their checks, their generated copies, and whole runs."""

import re
import runpy
import shutil
from functools import cache
from itertools import pairwise

import nbformat
import numpy as np
import papermill
import pytest

from strainkit.cli import main
from tests.helpers import CENTRE, small_event
from tests.notebooks.running import NOTEBOOKS, shown, skip_between
from tools import make_lessons

CLASSROOM = NOTEBOOKS / "classroom"
LESSONS = sorted(path.name for path in CLASSROOM.glob("solutions/*.ipynb"))


@cache
def cells(name, folder="solutions"):
    return nbformat.read(CLASSROOM / folder / name, 4).cells


def exercises(lessons=LESSONS, folder="solutions"):
    """The source of each exercise, by its name."""
    return {
        cell.metadata.nbgrader.grade_id: cell.source
        for name in lessons
        for cell in cells(name, folder)
        if cell.cell_type == "code" and cell.metadata.get("nbgrader", {}).get("solution")
    }


@pytest.fixture(scope="module")
def check():
    return runpy.run_path(CLASSROOM / "checks.py")["check"]


def defined(name, source):
    """An exercise, among the solutions of the others."""
    names = {"np": np}
    exec("\n".join([*exercises().values(), source]), names)
    return names[name]


def test_the_copies_are_current():
    assert len(LESSONS) == 9
    assert sorted(path.name for path in CLASSROOM.glob("*.ipynb")) == LESSONS
    assert make_lessons.main(["--check"]) == 0, "run `make lessons`"


def test_a_stale_copy_is_found_and_rewritten(tmp_path):
    shutil.copytree(CLASSROOM, tmp_path, dirs_exist_ok=True)
    (tmp_path / LESSONS[0]).write_text("{}")
    (tmp_path / LESSONS[1]).unlink()
    assert [make_lessons.main([str(tmp_path), *words]) for words in (["--check"], [], ["--check"])] == [
        1,
        0,
        0,
    ]


def test_solutions_and_hidden_tests_are_cut_out():
    source = "def f():\n    ### BEGIN SOLUTION\n    return 1\n    ### END SOLUTION"
    stub = "def f():\n    # YOUR CODE HERE\n    raise NotImplementedError()"
    assert make_lessons.student_source(source, "code", True) == stub
    assert make_lessons.student_source("Because.", "markdown", True) == "YOUR ANSWER HERE"
    hidden = "shown()\n### BEGIN HIDDEN TESTS\nhidden()\n### END HIDDEN TESTS"
    assert make_lessons.student_source(hidden, "code", False) == "shown()"


@pytest.mark.parametrize(
    ("source", "is_solution", "message"),
    [
        ("### BEGIN SOLUTION\nx", True, "has no 'END"),
        ("x\n### END SOLUTION", True, "no partner"),
        ("### BEGIN SOLUTION\nx\n### END SOLUTION", False, "metadata"),
    ],
)
def test_broken_markers_are_refused(source, is_solution, message):
    with pytest.raises(ValueError, match=message):
        make_lessons.student_source(source, "code", is_solution)


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_its_parts(name):
    lesson = cells(name)
    assert "**Aims.**" in lesson[0].source
    assert lesson[1].metadata.tags == ["parameters"]
    marks = [cell.metadata.nbgrader for cell in lesson if "nbgrader" in cell.metadata]
    assert len({mark.grade_id for mark in marks}) == len(marks)
    assert all(mark.schema_version == 3 and mark.grade == ("points" in mark) for mark in marks)
    prose = ""
    for cell, following in pairwise(lesson):
        if cell.cell_type == "markdown":
            prose = cell.source
        elif "Interactive(" in cell.source:
            assert "**Question" in prose
        elif "BEGIN SOLUTION" in cell.source:
            exercise = cell.metadata.nbgrader.grade_id
            assert following.source == f"{exercise} = check({exercise})"
            assert following.metadata.nbgrader.locked
            assert following.metadata.nbgrader.points > 0
    assert not any("SOLUTION" in cell.source for cell in cells(name, "."))


@pytest.mark.parametrize("name", LESSONS)
def test_the_page_for_instructors_agrees_with_a_lesson(name):
    page = (NOTEBOOKS.parent / "docs/teaching.md").read_text("utf-8")
    text = "\n".join(cell.source for cell in cells(name))
    (row,) = (line for line in page.splitlines() if f"classroom/{name}" in line)
    title, _, exercise_count, question_count, stop = map(str.strip, row.strip("|").split("|"))
    assert title.startswith(f"[{text.splitlines()[0].removeprefix('# ')}]")
    for kind, count in ("Exercise", exercise_count), ("Question", question_count), ("Answer", question_count):
        assert re.findall(rf"\*\*{kind} (\d+)\.", text) == [str(k + 1) for k in range(int(count))]
    assert "\n## " + stop.strip('"') in text
    assert re.search(r"In about (\d+) minutes", text)[1] == re.search(r"planned for (\d+)\sminutes", page)[1]


@pytest.mark.parametrize("name", exercises())
def test_the_solution_passes_and_the_stub_fails(name, check, capsys):
    solution = defined(name, "")
    assert check(solution) is solution
    assert capsys.readouterr() == (f"✓ {name} is right.\n", "")
    substitute = check(defined(name, exercises(folder=".")[name]))
    check(substitute)  # as when the cell is run again
    out, err = capsys.readouterr()
    assert (out, err.count(f"✗ {name}: Not solved yet")) == ("", 2)


# An exercise, a piece of its solution, what a student might write instead, and part of the hint.
MISTAKES = [
    ("stretching_rate", "1000 * ", "", "1000 nanostrain"),
    ("stretching_rate", "v_east - v_west", "v_west - v_east", "Extension is positive"),
    ("stretching_rate", "return ", "", "returns nothing"),
    ("stretching_rate", "/ distance", "/ length", "NameError: name 'length'"),
    ("stretching_rate", "return 1000", "return 'fast' or 1000", "should return rate"),
    ("split", "(dve_dy + dvn_dx) / 2", "dve_dy + dvn_dx", "exy lacks its half"),
    ("split", "dvn_dx - dve_dy", "dve_dy - dvn_dx", "is clockwise"),
    ("split", "return dve_dx, ", "return ", "should return exx, exy, eyy, rotation"),
    ("by_hand", "return 100,", "return 0.1,", "1000 nanostrain"),
    ("by_hand", "-50", "50", "eyy has the wrong sign"),
    ("by_hand", "-50", "-40", "has -40 where -50 is due"),
    ("triangle_gradient", "(ve, vn)])", "(ve, vn)]).T", "transposed"),
    ("triangle_gradient", "[1:]", "", "shape (2, 3), not"),
    ("seen_from", " / 1000", "", "spin's units"),
    ("seen_from", "spin * ", "-spin * ", "spin is clockwise"),
    ("seen_from", " - (", " + (", "Subtract it"),
    ("seen_from", "return", "ve -= east; return", "changes an array"),
    ("along_and_across", "np.radians(strike)", "strike", "radians"),
    ("along_and_across", "sin, cos =", "cos, sin =", "swapped"),
    ("along_and_across", "-east * cos + north", "east * cos - north", "to the left"),
    ("arctangent", " / np.pi", "", "Divide by π"),
    ("arctangent", "np.pi", "(2 * np.pi)", "not 2π"),
    ("fit_rate", "    rows =", "    sigma = sigma**0; rows =", "same weight"),
    ("fit_rate", "    rows =", "    sigma = sigma**2; rows =", "by sigma²"),
    ("fit_rate", "(v / sigma - rows @ best)", "(v - rows @ best * sigma)", "before squaring"),
    ("fit_rate", "np.sum", "np.mean", "not the mean"),
    ("shear_rate", "2 * np.pi", "np.pi", "whole slope"),
    ("magnitude", " / 1e3", "", "still in millimetres."),
    ("magnitude", " * 1e3", "", "still in kilometres"),
    ("magnitude", "log10", "log", "natural logarithm"),
    ("weights", "distance**2", "distance", "Divide by D²"),
    ("weights", "distance**2", "(2 * distance**2)", "no 2"),
    ("weights", "(x**2 + y**2) / distance**2", "np.hypot(x, y) / distance", "Square it"),
    ("shen", "np.sqrt", "", "square root of the weight"),
    ("shen", " / sigma", "", "sigmas play no part"),
    (
        "shen",
        "np.sqrt(weights(x, y, distance)) / sigma",
        "weights(x, y, distance) / sigma**2",
        "root of that",
    ),
    ("shen", "1000 * ", "", "1000 nanostrain"),
    ("shen", "dvn_dx - dve_dy", "dve_dy - dvn_dx", "is clockwise"),
    ("typical_miss", "nanmedian", "nanmean", "That is the mean"),
    ("typical_miss", "nanmedian", "median", "passes over NaN"),
    ("held_out", "fold != k", "fold >= 0", "has seen the stations"),
    ("held_out", "fold != k", "fold == k", "the fold itself"),
    ("roughness_matrix", "2, axis", "1, axis", "first differences"),
    ("roughness_matrix", "L.T @ L", "L", "R is LᵀL"),
    ("fit_spline", "alpha2 * R", "alpha2**2 * R", "Do not square"),
    ("least_cost", " + alpha2 * a @ R @ a", "", "misfit alone"),
    ("least_cost", "alpha2 * a", "a", "multiplied by α²"),
    ("abic", "(N - 2)", "N", "N − 2, not N"),
    ("abic", "(M - 2)", "M", "M − 2, not M"),
    ("log_likelihood", "-0.5", "-1", "half is missing"),
    ("log_likelihood", "-0.5", "0.5", "minus is missing"),
    ("accept", "np.log(u)", "0", "only improvements"),
    ("accept", "np.log(u)", "u", "logarithm of u"),
    ("accept", "new - old", "old - new", "swapped"),
    ("accept", "np.log(u) < new - old", "u < np.exp(new) / np.exp(old)", "underflow"),
    ("birth", "np.searchsorted(places, place)", "len(places)", "in order"),
    ("birth", "np.insert(values, k, value)", "np.sort([*values, value])", "stay with its place"),
    ("summarise", "[5, 50, 95]", "[0.05, 0.5, 0.95]", "not fractions"),
    ("summarise", "[5, 50, 95]", "[10, 50, 90]", "holds 80%"),
    ("summarise", "axis=0", "axis=1", "along axis 0"),
    ("chance_of_peak", ".max(axis=1)", "", "greatest first"),
    ("blend", "sigma**2", "sigma", "variance is sigma²"),
    ("predict", " + Q", "", "Q is missing"),
    ("predict", "F.T", "F", "transposed"),
    ("update", "sigma**2", "sigma", "variance is sigma²"),
    ("update", "np.outer(gain, gain)", "gain @ gain", "np.outer"),
    ("forecast_score", "np.log(2 * np.pi * spreads) + ", "", "logarithm is missing"),
    ("less_common_mode", "axis=1", "axis=0", "over time"),
    ("less_common_mode", "nanmedian", "nanmean", "That is the mean"),
    ("design_matrix", "2 * np.pi * t", "t", "every 2π years"),
    ("design_matrix", "t > t_offset", "t < t_offset", "0 before and 1 after"),
    ("design_matrix", "np.sin(angle), np.cos(angle)", "np.cos(angle), np.sin(angle)", "sine comes before"),
    ("design_matrix", "np.ones(len(t)), t,", "t, np.ones(len(t)),", "ones comes first"),
    ("design_matrix", "np.column_stack", "np.array", "shape (5, 30), not"),
    ("textbook_sigma", "np.sqrt", "", "That is the variance"),
    ("textbook_sigma", "[1, 1]", "[0, 0]", "first multiplier"),
    ("textbook_sigma", "(N - M)", "N", "N − M, not N"),
    ("scatter_of_means", "(blocks, n).mean(axis=1)", "(n, blocks).mean(axis=0)", "all over the record"),
    ("scatter_of_means", "axis=1", "axis=0", "average each row"),
    ("scatter_of_means", "np.std", "np.var", "variance of the means"),
    ("scatter_of_means", ".mean", ".sum", "You summed"),
    ("scatter_of_means", "[: blocks * n]", "", "Keep the first"),
    ("velocity_sigma", "np.sqrt", "", "That is the variance"),
    ("velocity_sigma", "[1]", "[0]", "first multiplier"),
    ("velocity_sigma", "w @ C @ w", "w**2 @ np.diag(C)", "only the diagonal"),
    ("rigid_velocity", "omega, 6371 * up", "6371 * up, omega", "Put omega first"),
    ("rigid_velocity", " / 1000", "", "0.001 mm"),
    ("rigid_velocity", "6371 * ", "", "Earth's radius"),
    ("rigid_velocity", "6371 * up) / 1000", "up)", "and then by 0.001"),
    ("predicted_offsets", "reshape(-1, 3)", "reshape(3, -1).T", "belong to one station"),
    ("predicted_offsets", ".reshape(-1, 3)", "", "rows of three"),
    ("laplacian", "(slip, 1)", "(slip, 1, 'wrap')", "wraps round"),
    ("laplacian", "(slip, 1)", "(slip, 1, 'edge')", "copy of the edge"),
    ("laplacian", "    padded =", "    slip = slip / 4; padded =", "not their mean"),
    ("smooth_slip", "alpha2 * ", "alpha2**2 * ", "Do not square"),
    ("smooth_slip", "alpha2 * ", "", "no effect"),
    ("smooth_slip", "L.T @ L", "L", "not L itself"),
    ("moment_magnitude", " * 1e6", "", "still in km²"),
    ("moment_magnitude", "1e6", "1e3", "not a thousand"),
    ("moment_magnitude", "np.sum", "np.mean", "Sum over the patches"),
    ("moment_magnitude", "(slip)", "(abs(slip))", "Keep the sign"),
    ("moment_magnitude", "log10", "log", "natural logarithm"),
    ("resolution_matrix", "G.T @ G)", "G.T @ G).T", "transposed"),
    ("resolution_matrix", "alpha2 * ", "alpha2**2 * ", "Do not square"),
    ("largest_motion", " / np.abs(pattern).max()", "", "Scale the pattern"),
    ("largest_motion", "np.abs(pattern)", "pattern", "largest slip may be a negative"),
    ("largest_motion", "np.abs(G @ pattern)", "(G @ pattern)", "largest motion may be a negative"),
    ("network_update", "+ noise", "+ np.diag(np.diag(noise))", "only the diagonal"),
    ("network_update", "+ noise", "+ noise**2", "Do not square"),
    ("network_update", "@ np.linalg.inv(spread)", "/ spread", "np.linalg.inv(S)"),
]


@pytest.mark.parametrize(("name", "right", "wrong", "hint"), MISTAKES)
def test_a_usual_mistake_gets_its_hint(name, right, wrong, hint, check, capsys):
    given, marker, solution = exercises()[name].partition("### BEGIN SOLUTION")
    assert right in solution
    attempt = defined(name, given + marker + solution.replace(right, wrong))
    assert check(attempt) is not attempt
    assert hint in capsys.readouterr().err


def test_every_exercise_has_a_mistake_tried():
    assert {name for name, *_ in MISTAKES} == set(exercises())


MOVE_EVERY_CONTROL = """
import gc
panels = [each for each in gc.get_objects() if type(each) is widgets.Interactive]
assert len(panels) >= 2
for panel in panels:
    for name, control in panel.controls.items():
        options = getattr(control, "options", [False, True])  # a checkbox has none
        before, values = panel.figure.png(), [each[1] if isinstance(each, tuple) else each for each in options]
        panel.set(**{name: values[0] if control.value == values[-1] else values[-1]})
        assert panel.figure.png() != before, name
"""
# What the prose says, on the real data and the stand-ins alike.
CLAIMS = {
    "01": """
rates = described(triangle_gradient(x, y, ve, vn))
assert 165 < rates["max shear"] < 195 and rates["rotation"] < 0 and abs(rates["dilatation"]) < 70
assert abs(second.max_shear - first.max_shear).where(first.supported).max() < 0.005
""",
    "02": "assert 34 < slip_rate < 38 and 18 < depth < 24 and 7.85 < magnitude(slip_rate, 170, 300, depth) < 8.05",
    "03": """
assert abs(yours - library[["exx", "exy", "eyy", "rotation"]].to_dataarray().values).max() < 10
assert np.argmin(fitted) == 0 and distances[np.argmin(unseen)] in (9, 13, 20)
""",
    "04": "assert (round(trials[scores.argmin()]), round(trials[np.argmin(errors)])) == (5, 15) and beyond >= 5",
    "05": """
assert median.max() < 300 < true_rate.max() and 0.3 < chance_of_peak(rates, 300) < 0.6
assert any(taken and gain < -0.5 for *_, gain, taken in record[5000:5031])
""",
    "06": "assert 0 < scores.argmax() < len(trials) - 1",
    "07": """
before, after = (fit(A[used, :4], y[used]) for used in (t < t_offset, t > t_offset))
assert abs(before[0][1] - after[0][1]) > 10 * textbook_sigma(A[t < t_offset, :4], before[1])
assert abs(fit(A[:, :4], y)[0][1] - velocity) > 1.5 and abs(fit(A[:, [0, 1, 4]], y)[0][1] - velocity) < 0.05
textbook, with_flicker = (np.mean(abs(multipliers[1]) < 2 * sigma) for sigma in sigmas.values())
assert textbook < 0.3 and with_flicker > 0.9
pole = sk.fit_euler_pole(stations)
yours = measured - columns @ np.linalg.lstsq(columns.reshape(-1, 3), measured.ravel())[0]
assert abs(yours - sk.change_frame(stations, pole)[["ve", "vn"]].to_dataarray().values).max() < 0.01
""",
    "08": """
rough, smooth = (smooth_slip(G, d, L, alpha2) for alpha2 in (1e-5, 0.1))
assert plain.min() < -1e7 and misfit(plain) < misfit(rough) < misfit(smooth) and rough.max() > 2 * smooth.max()
sizes = [moment_magnitude(rough, plane.patch_area), moment_magnitude(smooth, plane.patch_area), result.magnitude]
assert {round(float(size), 1) for size in sizes} in ({8.9}, {7.9})
""",
    "09": """
assert motions[:7].min() > 2 > motions[20:].max() and 15 <= summary["basis_size"] <= 16
jitter = [np.diff(network_filter(15, common_mode).sum(axis=1)).std() for common_mode in (3, 0)]
assert jitter[0] < jitter[1]
assert summary["fastest day"] in ("2016-01-01", "2002-10-08")
assert papers.slip[-1].max() > 3 * learned.slip[-1].max() and np.isnan(learned.magnitude[-1])
quiet = [each.slip_rate[:35].mean() for each in (mixture, constant)]
assert quiet[0] < quiet[1]
""",
}
# Lesson 9 makes the same fit on the same data, and the test of local series runs these cells.
SKIPS = {"06": ("## How big was it?", "## What to take away")}


def run_lesson(path, folder, then="", skip=None, **parameters):
    """Runs a lesson, and `then`, where `strainkit notebooks` put it. Returns it, with the checks that failed."""
    main(["notebooks", str(folder)])
    path = folder / "classroom" / path
    notebook = nbformat.read(path, 4)
    if skip:
        skip_between(notebook, *skip)
    notebook.cells.append(nbformat.v4.new_code_cell(then))
    report = papermill.execute_notebook(
        notebook, folder / "report.ipynb", parameters, cwd=path.parent, progress_bar=False
    )
    errors = {
        cell.metadata.get("nbgrader", {}).get("grade_id"): output.text
        for cell in report.cells
        for output in cell.get("outputs", [])
        if output.get("name") == "stderr"
    }
    return report, errors


def tally(report):
    return tuple(map(int, re.match(r"(\d+) of (\d+)", report.cells[-2].outputs[0].text).groups()))


@pytest.mark.slow
@pytest.mark.parametrize("name", LESSONS)
def test_the_solutions_pass_every_check_on_the_real_data(name, tmp_path, real_data):
    report, errors = run_lesson(f"solutions/{name}", tmp_path, CLAIMS[name[:2]], SKIPS.get(name[:2]))
    assert errors == {}
    assert tally(report) == (len(exercises([name])),) * 2
    assert "These data are synthetic" not in shown(report, "text/markdown")[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", LESSONS)
def test_an_unsolved_lesson_runs_on_its_stand_in_and_fails_every_check(name, tmp_path, no_real_data):
    report, errors = run_lesson(
        name, tmp_path, CLAIMS[name[:2]] + "\n" + MOVE_EVERY_CONTROL, SKIPS.get(name[:2])
    )
    assert "These data are synthetic" in shown(report, "text/markdown")[0]
    assert list(errors) == [f"check_{exercise}" for exercise in exercises([name])]
    assert all("Not solved yet" in text for text in errors.values())
    assert tally(report) == (0, len(errors))


SECTION = {"section": [[19.4, 40], [20.6, 40]]}
LOCAL = [
    {"corners": [[19.7, 39.8], [20.3, 39.8], [20, 40.3]]},
    {"on_fault": [20, 40], "strike": 343, "swath": [80, 100]},
    SECTION | {"distances": [10, 15, 20, 30, 45, 70]},
    {"knot_spacing": 15},
    SECTION | {"region": [19, 21, 39, 41]},
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "parameters"), list(zip(LESSONS, LOCAL, strict=False)), ids=LESSONS[:5])
def test_a_lesson_takes_a_local_file_with_no_sigmas(name, parameters, tmp_path, velocities):
    velocities.to_dataframe()[["lon", "lat", "ve", "vn"]].to_csv(path := tmp_path / "local.csv")
    report, errors = run_lesson(f"solutions/{name}", tmp_path, velocities=str(path), **parameters)
    assert errors == {}
    assert "local.csv" in shown(report, "text/markdown")[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "on_other_data"),
    [(LESSONS[5], None), (LESSONS[8], ("## Where there is nothing to find", "## What to take away"))],
    ids=["06", "09"],
)
def test_the_lessons_on_slow_slip_take_local_series(name, on_other_data, tmp_path):
    small_event().to_csv(path := tmp_path / "local.csv", index=False)
    local = {"series": str(path), "fault": [*CENTRE, 5, 60, 40, 0, 20, 10], "basis_size": 5}
    local |= {"start": None, "end": None}  # which papermill must be able to set
    fastest = 'assert "2020-01-21" <= batch.slip_summary(history)["fastest day"] <= "2020-01-26"'
    assert run_lesson(f"solutions/{name}", tmp_path, fastest, on_other_data, **local)[1] == {}
