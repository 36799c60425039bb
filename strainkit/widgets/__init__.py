"""Interactive maps and figures for Jupyter. Each widget shows itself as the last line of a notebook cell.

Examples
--------
>>> from strainkit import widgets
>>> explorer = widgets.StrainExplorer("anatolia-synthetic")
"""

from strainkit.widgets.interactive import Interactive
from strainkit.widgets.live_map import LiveMap
from strainkit.widgets.series_explorer import SeriesExplorer
from strainkit.widgets.slip_explorer import SlipExplorer
from strainkit.widgets.strain_explorer import StrainExplorer

__all__ = ["Interactive", "LiveMap", "SeriesExplorer", "SlipExplorer", "StrainExplorer"]
