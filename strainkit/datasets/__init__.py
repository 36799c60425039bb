"""Named data sets: real ones, which `fetch` downloads, and synthetic ones, which are built in.

The name of a synthetic set ends in "-synthetic". Its `truth` is known, so a method can be checked against it.

Examples
--------
>>> import strainkit as sk
>>> sk.datasets.load("anatolia-synthetic").sizes["station"]
40
"""

from strainkit.datasets.files import fetch, is_present, paths
from strainkit.datasets.inputs import is_name as is_name
from strainkit.datasets.inputs import named_or_read as named_or_read
from strainkit.datasets.inputs import overlay_or_lines as overlay_or_lines
from strainkit.datasets.inputs import positions_of as positions_of
from strainkit.datasets.inputs import tracks_of as tracks_of
from strainkit.datasets.inputs import tremor_of as tremor_of
from strainkit.datasets.named import fault, load, names, overlay, simulate, truth, window

__all__ = ["fault", "fetch", "is_present", "load", "names", "overlay", "paths", "simulate", "truth", "window"]
