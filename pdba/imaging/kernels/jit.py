"""One way to compile a kernel. Its cache is only a saving: any trouble with it means compiling."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache

# No fastmath: every operation is rounded as IEEE 754 says, in the order written, and none is fused.
# No kernel uses numba's threads: they abort after a fork, and their sums vary with their number.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba watches the kernel's own file, but neither its options nor what it imports.
        imaging = Path(__file__).parents[1]
        sources = b"".join(map(Path.read_bytes, sorted(imaging.rglob("*.py"))))
        options = {key: sorted(v) if isinstance(v, set) else v for key, v in OPTIONS.items()}
        self.stamp = hashlib.sha256(sources + repr(options).encode()).hexdigest()

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), self.stamp

    def _lock(self) -> Any:
        """Two processes that write one index at once can pair it with the wrong code."""
        return FileLock(Path(self.cache_path) / "compile.lock")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError), self._lock():
            try:
                return super().load_overload(sig, target_context)
            except Exception:  # a damaged pickle can raise anything
                self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception), self._lock():
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call, and keep the machine code on disk where possible."""
    compiled: Any = numba.njit(**OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write
        compiled._cache = _Cache(function)
    return compiled


inlined: Callable[[Callable[..., Any]], Any] = numba.njit(forceinline=True, **OPTIONS)

# An unsigned index cannot be negative, so numba drops the wrap-around test and the loop vectorises.
index: Any = numba.uint64
