"""How the few loops that cannot be vectorised are compiled. Import this only when one is needed."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile


def _digest() -> str:
    """A hash of every module that is compiled."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(each for each in sources if b"strainkit._jit" in each)).hexdigest()[:12]


_DIGEST = _digest()


class _Cache(FunctionCache):
    """Compiled code holds copies of the functions that it calls, but Numba's own cache watches only one file."""

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        # In the name, since an index from other sources may hold classes that can no longer be unpickled.
        name = f"{self._impl.filename_base}.{_DIGEST}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, _DIGEST)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk only costs the next run its time
            super().save_overload(sig, data)


def _compiler(**options: Any) -> Callable[[Callable], Any]:
    def decorate(function: Callable) -> Any:
        dispatcher: Any = njit(function, nogil=True, error_model="numpy", **options)
        with suppress(RuntimeError):  # which says that no folder can be written
            dispatcher._cache = _Cache(function)
        return dispatcher

    return decorate


compiled = _compiler()

# For steps of a hot loop that allocate nothing: counting references to their arrays would double their cost.
inner = _compiler(_nrt=False)
inlined = _compiler(_nrt=False, forceinline=True)
