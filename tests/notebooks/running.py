from pathlib import Path

import papermill

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def run(name, folder, **parameters):
    """The notebook, executed in `folder`."""
    return papermill.execute_notebook(
        NOTEBOOKS / name, folder / "report.ipynb", parameters, cwd=folder, progress_bar=False
    )


def shown(notebook, kind):
    """Every output of one media type."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [output.data[kind] for output in outputs if kind in output.get("data", {})]
