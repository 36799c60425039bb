"""How the few loops that cannot be vectorised are compiled. Import this only when one is needed."""

from typing import Any

from numba import njit

_OPTIONS: Any = {"cache": True, "nogil": True, "error_model": "numpy"}

compiled = njit(**_OPTIONS)

# For steps of a hot loop that allocate nothing: counting references to their arrays would double their cost.
inner = njit(**_OPTIONS | {"_nrt": False})
inlined = njit(**_OPTIONS | {"_nrt": False, "forceinline": True})
