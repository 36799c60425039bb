import ast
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


def skip_between(notebook, start, stop):
    """Skip work that another test does: from the cell that begins with `start`, up to that which begins with `stop`.

    The functions and constants of those cells are kept, since later cells may use them.
    """
    first, last = (
        next(index for index, cell in enumerate(notebook.cells) if cell.source.startswith(text))
        for text in (start, stop)
    )
    for cell in notebook.cells[first:last]:
        if cell.cell_type == "code":
            cell.source = "\n".join(map(ast.unparse, filter(_is_definition, ast.parse(cell.source).body)))
            cell.metadata = {}


def _is_definition(statement):
    is_constant = isinstance(statement, ast.Assign) and not any(
        isinstance(node, ast.Name) and node.id != "np" for node in ast.walk(statement.value)
    )
    return is_constant or isinstance(statement, ast.FunctionDef | ast.Import | ast.ImportFrom)
