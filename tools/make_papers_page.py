"""Write docs/papers.md and its contact sheets from full runs of the paper notebooks.

    python tools/make_papers_page.py FOLDER

FOLDER holds an output folder for each notebook, under its name. `make papers-page` makes them, then calls this.
"""

import re
import sys
from pathlib import Path

from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont, ImageOps

DOCS = Path(__file__).resolve().parent.parent / "docs"
PAPERS = {
    "okazaki_2021": "Okazaki et al. 2021: B-splines and ABIC",
    "shen_2015": "Shen et al. 2015: VISR",
    "pagani_2021": "Pagani et al. 2021: transdimensional Bayes",
    "fukuda_2008": "Fukuda et al. 2008: the mixture Kalman filter",
}
COLUMNS, TILE, CAPTION, GAP = 4, (480, 440), 30, 16
START = "<!-- tools/make_papers_page.py writes what follows. -->"


def contact_sheet(folder: Path) -> Image.Image:
    paths = sorted(folder.glob("figure_*.png"))
    width, height = TILE[0] + GAP, TILE[1] + CAPTION + GAP
    sheet = Image.new("RGB", (COLUMNS * width, -(-len(paths) // COLUMNS) * height), "white")
    font = ImageFont.truetype(findfont("DejaVu Sans:bold"), 18)
    for index, path in enumerate(paths):
        left, top = index % COLUMNS * width + GAP // 2, index // COLUMNS * height
        name = path.stem.removeprefix("figure_").replace("_", " ")
        ImageDraw.Draw(sheet).text(
            (left, top + 4), f"Figure {int(name)}" if name.isdecimal() else name.capitalize(), "black", font
        )
        with Image.open(path) as figure:
            sheet.paste(
                ImageOps.contain(figure.convert("RGB"), TILE, Image.Resampling.LANCZOS), (left, top + CAPTION)
            )
    return sheet


def section(name: str, folder: Path) -> str:
    path = folder / "claims.md"
    claims = path.read_text(encoding="utf-8") if path.exists() else ""
    held, failed = (len(re.findall(rf"\| {verdict}", claims)) for verdict in ("holds", "does not hold"))
    if not held + failed:
        sys.exit(
            f"No claim in {folder} was judged. Run `strainkit fetch`, then the notebook with quality full."
        )
    return (
        f"## {PAPERS[name]}\n\n[This notebook](../notebooks/papers/{name}.ipynb) makes the figures and the "
        f"table below. Of the {held + failed} claims judged, {held} hold.\n\n"
        f"![The paper's figures, recomputed](images/{name}.jpg)\n\n{claims}"
    )


def main(folder: str) -> None:
    sections = [section(name, Path(folder) / name) for name in PAPERS]
    for name in PAPERS:
        contact_sheet(Path(folder) / name).save(DOCS / f"images/{name}.jpg", quality=80, optimize=True)
    page = DOCS / "papers.md"
    introduction = page.read_text(encoding="utf-8").split(START)[0]
    page.write_text(introduction + "\n".join([f"{START}\n", *sections]), encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
