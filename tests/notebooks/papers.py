"""A quick run of a paper's notebook, with the checks that all four share."""

import nbformat
import numpy as np
import papermill
from PIL import Image

from tests.notebooks.running import NOTEBOOKS, skip_between

MOVE_THE_CONTROLS = """
import gc
from strainkit.widgets import Interactive
panels = [each for each in gc.get_objects() if type(each) is Interactive]
assert panels
for panel in panels:
    name, control = next(iter(panel.controls.items()))
    values = [each[1] if isinstance(each, tuple) else each for each in getattr(control, "options", (True, False))]
    panel.set(**{name: values[values.index(control.value) - 1]})
    assert panel.figure.pixels().std() > 5
"""


def run_paper(name, folder, figures, checks="", move_controls=False, skip=(), before="", **parameters):
    """Runs `before`, the notebook and `checks` in one kernel, and returns the claims as rows of four texts."""
    notebook = nbformat.read(NOTEBOOKS / "papers" / f"{name}.ipynb", 4)
    for start, stop in skip:
        skip_between(notebook, start, stop)
    checks += MOVE_THE_CONTROLS if move_controls else ""
    notebook.cells = [nbformat.v4.new_code_cell(before), *notebook.cells, nbformat.v4.new_code_cell(checks)]
    nbformat.write(notebook, folder / "source.ipynb")
    parameters = {"output_dir": "figures", "quality": "quick"} | parameters
    report = papermill.execute_notebook(
        folder / "source.ipynb", folder / "report.ipynb", parameters, cwd=folder, progress_bar=False
    )
    for number in figures:
        (cell,) = [cell for cell in report.cells if f"figure-{number}" in cell.metadata.tags]
        assert any("image/png" in output.get("data", {}) for output in cell.outputs), number
        with Image.open(folder / f"figures/figure_{number:02}.png") as image:
            inked = np.asarray(image.convert("L")) < 235
        rows, columns = inked.shape
        assert inked[rows // 5 : -rows // 5, columns // 5 : -columns // 5].mean() > 0.005, number
    lines = (folder / "figures/claims.md").read_text(encoding="utf-8").splitlines()[2:]
    claims = [line[2:-2].split(" | ") for line in lines]
    assert not any("nan" in ours.replace("nano", "") for _, _, ours, _ in claims)
    return claims


def verdicts(claims):
    """The claims that were judged: how many hold, and those that do not."""
    failed = [text for text, *_, verdict in claims if verdict.startswith("does not hold")]
    assert all(len(verdict) > 30 for text, *_, verdict in claims if text in failed), (
        "a failure needs its cause"
    )
    return sum(verdict == "holds" for *_, verdict in claims), failed
