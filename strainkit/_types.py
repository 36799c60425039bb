"""Type names shared by every layer."""

import os
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
PathLike = str | os.PathLike[str]

# Called now and then during long work, with what is being done and the fraction finished.
Progress = Callable[[str, float], None]
