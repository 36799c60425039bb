"""Write the students' copies of the lessons from notebooks/classroom/solutions."""

import argparse
import json
import re
import sys
from pathlib import Path

CLASSROOM = Path(__file__).parents[1] / "notebooks" / "classroom"
BEGIN, END = "BEGIN SOLUTION", "END SOLUTION"
# nbgrader's own stubs, so that a copy made here and one that it releases look alike.
STUBS = {"code": ["# YOUR CODE HERE", "raise NotImplementedError()"], "markdown": ["YOUR ANSWER HERE"]}


def without_regions(source: str, begin: str, end: str, stub: list[str]) -> str:
    """The source with the lines from each `begin` to its `end` replaced by the stub, indented alike."""
    lines, inside = [], False
    for line in source.split("\n"):
        if begin in line or end in line:
            if inside == (begin in line):
                raise ValueError(f"{line.strip()!r} has no partner")
            inside = not inside
            if inside:
                lines += [line.removesuffix(line.lstrip()) + each for each in stub]
        elif not inside:
            lines.append(line)
    if inside:
        raise ValueError(f"{begin!r} has no {end!r}")
    return "\n".join(lines)


def student_source(source: str, kind: str, is_solution: bool) -> str:
    if is_solution and BEGIN not in source and END not in source:
        return "\n".join(STUBS[kind])
    if BEGIN in source and not is_solution:
        raise ValueError("it holds a solution, but its nbgrader metadata do not say so")
    source = without_regions(source, BEGIN, END, STUBS.get(kind, []))
    source = without_regions(source, "BEGIN INSTRUCTOR ONLY", "END INSTRUCTOR ONLY", [])
    return without_regions(source, "BEGIN HIDDEN TESTS", "END HIDDEN TESTS", []).rstrip("\n")


def student_copy(path: Path) -> str:
    """The text of a notebook without its solutions, hidden tests and outputs."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    notebook["metadata"].pop("widgets", None)
    for number, cell in enumerate(notebook["cells"], 1):
        is_solution = cell["metadata"].get("nbgrader", {}).get("solution", False)
        try:
            source = student_source("".join(cell["source"]), cell["cell_type"], is_solution)
        except ValueError as error:
            raise ValueError(f"{path.name}, cell {number}: {error}.") from None
        cell["source"] = re.findall(r".*\n|.+", source)
        if cell["cell_type"] == "code":
            cell.update(outputs=[], execution_count=None)
    return json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n"


def stale_copies(classroom: Path) -> dict[Path, str]:
    """The files that are missing or out of date, with what each should hold."""
    solutions = classroom / "solutions"
    texts = {classroom / path.name: student_copy(path) for path in sorted(solutions.glob("*.ipynb"))}
    return {
        path: text for path, text in texts.items() if not path.exists() or path.read_text("utf-8") != text
    }


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=CLASSROOM, help="the folder that holds solutions/"
    )
    parser.add_argument("--check", action="store_true", help="write nothing; fail if a copy is out of date")
    options = parser.parse_args(words)
    try:
        stale = stale_copies(options.folder)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    for path, text in stale.items():
        if not options.check:
            path.write_text(text, encoding="utf-8", newline="\n")
        print("Out of date:" if options.check else "Wrote", path)
    return int(options.check and bool(stale))


if __name__ == "__main__":
    sys.exit(main())
