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
    "quick": "**This is a quick run:** scans are coarse and chains short, so some claims are not judged.",
    "full": "This is a full run.",
}
RULE = (
    "One rule judges the claims of all four papers. A number holds if ours is within 25% of the paper's, and a "
    "probability if its odds are. A range holds if ours lies inside it, and a direction if ours is within 10°. A bound "
    "or an order holds only as it is stated. A claim is not counted if it cannot fail, or if our own choice of mask "
    "decides it."
)
SHARE, DEGREES = 0.25, 10.0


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

    def rule(self) -> Report:
        """The rule by which claims are judged, in words."""
        return Report(RULE)

    @staticmethod
    def agrees(ours: Any, stated: float | tuple[float, float], kind: str = "number") -> bool:
        """Whether our value agrees with the paper's by the `rule`.

        `stated` is a number, or the two ends of a range. `kind` is number, probability, or direction, which is
        that of an axis in degrees.
        """
        if kind not in (kinds := ("number", "probability", "direction")):
            raise unknown("kind", kind, kinds)
        if isinstance(stated, tuple):
            return bool(stated[0] <= ours <= stated[1])
        if kind == "direction":
            return bool(abs((ours - stated + 90) % 180 - 90) <= DEGREES)
        if kind == "probability":
            ours, stated = ours / (1 - ours), stated / (1 - stated)
        return bool(abs(ours - stated) <= SHARE * abs(stated))

    def claim(
        self,
        claim: str,
        *,
        paper: Any,
        ours: Any,
        holds: Any,
        why: str = "",
        data: xr.Dataset | None = None,
        uncounted: str = "",
        quick: bool = False,
    ) -> None:
        """Record what the paper says, what this run found, and whether they agree.

        `why` is shown if they do not. `uncounted` is a reason to leave the claim out of the score. A quick run is
        judged only if `quick` says that it can be, and no run whose `data` are a synthetic stand-in is. Leave `data`
        out for the paper's own synthetic tests.
        """
        if (self.quality == "quick" and not quick) or (data is not None and "synthetic" in data.attrs):
            verdict = "not evaluated"
        elif uncounted:
            verdict = f"not counted: {uncounted}"
        else:
            verdict = "holds" if holds else f"does not hold: {why}".removesuffix(": ")
        self._claims[claim] = {"claim": claim, "the paper": paper, "this run": ours, "verdict": verdict}

    def claims(self) -> Report:
        """Save the table of claims, and hand it back."""
        report = table(self._claims.values())
        with replacing(self.folder / "claims.md") as temporary:
            temporary.write_text(f"{report}\n", encoding="utf-8")
        return report
