"""One way to compile a kernel, safe on read-only installs and cold parallel starts."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock

# No fastmath: every operation is rounded as IEEE 754 says, in the order written, and none is fused.
# No kernel uses numba's threads: they abort after a fork, and their sums vary with their number.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call, and keep the machine code on disk where possible."""
    try:
        compiled: Any = numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(**OPTIONS)(function)
    compile_alone = compiled.compile

    def compile_in_turn(signature: Any) -> Any:
        # Two processes that write one cache index at once can pair it with the wrong code.
        with FileLock(Path(compiled.stats.cache_path) / "compile.lock", is_singleton=True):
            return compile_alone(signature)

    compiled.compile = compile_in_turn
    return compiled


inlined: Callable[[Callable[..., Any]], Any] = numba.njit(forceinline=True, **OPTIONS)

# An unsigned index cannot be negative, so numba drops the wrap-around test and the loop vectorises.
index: Any = numba.uint64
