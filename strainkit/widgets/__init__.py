"""Controls wired to the methods and the plots."""

from strainkit.widgets.slip_explorer import SlipExplorer
from strainkit.widgets.strain_explorer import StrainExplorer

__all__ = ["SlipExplorer", "StrainExplorer"]
