"""Controls wired to the methods and the plots."""

from strainkit.widgets.interactive import Interactive
from strainkit.widgets.live_map import LiveMap
from strainkit.widgets.slip_explorer import SlipExplorer
from strainkit.widgets.strain_explorer import StrainExplorer

__all__ = ["Interactive", "LiveMap", "SlipExplorer", "StrainExplorer"]
