"""What a notebook that reproduces a paper keeps: its numbered figures, and a verdict on each claim."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import xarray as xr

from strainkit._types import PathLike
from strainkit.errors import unknown
from strainkit.io.files import replacing
from strainkit.reports.markdown import Report, table

if TYPE_CHECKING:
    from strainkit.plots.figure import Figure

Value = TypeVar("Value")

QUALITIES = {
    "quick": "**This is a quick run:** scans are coarse and chains short, so no claim is judged.",
    "full": "This is a full run.",
}


class Reproduction:
    """Saves `figure_NN.png` and `claims.md` in `output_dir`. `quality` is quick or full."""

    def __init__(self, output_dir: PathLike, quality: str) -> None:
        if quality not in QUALITIES:
            raise unknown("quality", quality, QUALITIES)
        self.folder, self.quality = Path(str(output_dir)).expanduser(), quality
        self._claims: dict[str, dict[str, Any]] = {}

    def _repr_markdown_(self) -> str:
        return QUALITIES[self.quality]

    def choose(self, *, quick: Value, full: Value) -> Value:
        return quick if self.quality == "quick" else full

    def figure(self, number: int | str, figure: "Figure") -> "Figure":
        """Save a figure and hand it back. One that the paper lacks has a word for its `number`."""
        figure.save(self.folder / f"figure_{number:0>2}.png", dpi=self.choose(quick=110, full=200))
        return figure

    def claim(
        self, claim: str, *, paper: Any, ours: Any, holds: Any, why: str = "", data: xr.Dataset | None = None
    ) -> None:
        """Record what the paper says, what this run found, and whether they agree.

        `why` is shown if they do not. Only a full run is judged, and none whose `data` are a synthetic stand-in;
        leave `data` out for the paper's own synthetic tests.
        """
        if self.quality == "quick" or (data is not None and "synthetic" in data.attrs):
            verdict = "not evaluated"
        else:
            verdict = "holds" if holds else f"does not hold: {why}".removesuffix(": ")
        self._claims[claim] = {"claim": claim, "the paper": paper, "this run": ours, "verdict": verdict}

    def claims(self) -> Report:
        """Save the table of claims, and hand it back."""
        report = table(self._claims.values())
        with replacing(self.folder / "claims.md") as temporary:
            temporary.write_text(f"{report}\n", encoding="utf-8")
        return report
