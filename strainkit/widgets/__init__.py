"""Controls wired to the methods and the plots."""

from strainkit.widgets.strain_explorer import StrainExplorer

__all__ = ["StrainExplorer"]
