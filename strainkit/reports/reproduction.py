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
    """The record of a notebook that reproduces a paper: its numbered figures, and a verdict on each claim.

    Parameters
    ----------
    output_dir : str or path
        The folder in which the figures and `claims.md` are saved.
    quality : {"quick", "full"}
        Whether this is a quick run, in which most claims are not judged, or a full one.

    Examples
    --------
    >>> from strainkit import batch, plots
    >>> paper = batch.Reproduction("results", "full")
    >>> paper.choose(quick=4, full=64)
    64
    >>> figure = paper.figure(3, plots.blank_graphs()[0])
    >>> paper.claim("Peak shear", paper=200, ours=180, holds=paper.agrees(180, 200))
    >>> print(paper.claims())
    | claim | the paper | this run | verdict |
    | --- | --- | --- | --- |
    | Peak shear | 200 | 180 | holds |
    >>> rule = paper.rule()
    """

    def __init__(self, output_dir: PathLike, quality: str) -> None:
        if quality not in QUALITIES:
            raise unknown("quality", quality, QUALITIES)
        self.folder, self.quality = Path(str(output_dir)).expanduser(), quality
        self._claims: dict[str, dict[str, Any]] = {}

    def _repr_markdown_(self) -> str:
        return QUALITIES[self.quality]

    def choose(self, *, quick: Value, full: Value) -> Value:
        """Choose a setting by the quality of the run.

        Parameters
        ----------
        quick, full : object
            The value for a quick run, and the value for a full one.

        Returns
        -------
        object
            The value for this run.
        """
        return quick if self.quality == "quick" else full

    def figure(self, number: int | str, figure: "Figure") -> "Figure":
        """Save a figure as a PNG file under the paper's number for it, as in `figure_03.png`.

        Parameters
        ----------
        number : int or str
            The number in the paper, or a word for a figure that the paper lacks.
        figure : Figure
            The figure to save.

        Returns
        -------
        Figure
            The same figure, for the notebook to show.
        """
        figure.save(self.folder / f"figure_{number:0>2}.png", dpi=self.choose(quick=110, full=200))
        return figure

    def rule(self) -> Report:
        """State the rule by which claims are judged.

        Returns
        -------
        Report
            The rule, in a paragraph.
        """
        return Report(RULE)

    @staticmethod
    def agrees(ours: Any, stated: float | tuple[float, float], kind: str = "number") -> bool:
        """Say whether our value agrees with the paper's.

        Parameters
        ----------
        ours : float
            The value from this run.
        stated : float or (float, float)
            The paper's value, or the two ends of a range in which ours must lie.
        kind : {"number", "probability", "direction"}, default "number"
            A number must be within 25% of the paper's, and so must the odds of a probability. A direction is
            that of an axis in degrees, and must be within 10°.

        Returns
        -------
        bool
            Whether the two agree.
        """
        if kind not in (kinds := ("number", "probability", "direction")):
            raise unknown("kind", kind, kinds)
        if isinstance(stated, tuple):
            return bool(stated[0] <= ours <= stated[1])
        if kind == "direction":
            return bool(abs((ours - stated + 90) % 180 - 90) <= DEGREES)
        if kind == "probability":
            # The two odds, multiplied by both denominators so that a probability may be 1.
            ours, stated = ours * (1 - stated), stated * (1 - ours)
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

        Parameters
        ----------
        claim : str
            The claim in words. Recording the same words again replaces the earlier entry.
        paper, ours : object
            The paper's value and this run's, as they are to be shown.
        holds : bool
            Whether the claim holds.
        why : str, optional
            The explanation to show if it does not.
        data : Dataset, optional
            The data that were used. If they are a synthetic stand-in, the claim is not judged. Leave this out
            for the paper's own synthetic tests.
        uncounted : str, optional
            A reason to leave the claim out of the score.
        quick : bool, default False
            Whether a quick run is enough to judge the claim.
        """
        if (self.quality == "quick" and not quick) or (data is not None and "synthetic" in data.attrs):
            verdict = "not evaluated"
        elif uncounted:
            verdict = f"not counted: {uncounted}"
        else:
            verdict = "holds" if holds else f"does not hold: {why}".removesuffix(": ")
        self._claims[claim] = {"claim": claim, "the paper": paper, "this run": ours, "verdict": verdict}

    def claims(self) -> Report:
        """Save the table of claims as `claims.md`.

        Returns
        -------
        Report
            The same table, for the notebook to show.
        """
        report = table(self._claims.values())
        with replacing(self.folder / "claims.md") as temporary:
            temporary.write_text(f"{report}\n", encoding="utf-8")
        return report
