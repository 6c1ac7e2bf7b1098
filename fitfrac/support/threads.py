"""Setting the process up for many small array operations."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
_LARGEST_ARRAY_KEPT = 31 << 20


@cache
def _controller() -> Any:
    import numpy as np
    from threadpoolctl import ThreadpoolController

    # glibc hands each large array back to the system, and fetching it again costs a sixth of a fit. Once a block has
    # been freed, it keeps all smaller ones (mallopt(3), on the dynamic threshold). This one is never touched.
    np.empty(_LARGEST_ARRAY_KEPT, dtype=np.uint8)
    return ThreadpoolController()


def one_thread(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Run `function` with BLAS on one thread: our matrices are small, and results must not depend on the core count."""

    @wraps(function)
    def limited(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        with _controller().limit(limits=1, user_api="blas"):
            return function(*args, **kwargs)

    return limited
