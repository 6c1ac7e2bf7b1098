"""Progress bars on standard error, silent unless it is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_silenced = ContextVar("progress_silenced", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Hide every bar that is started inside the block."""
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar, and yield a function that takes the finished fraction. Only the outermost bar shows."""
    if _silenced.get() or not (sys.stderr and sys.stderr.isatty()):
        yield lambda fraction: None
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar, silenced():
        task = bar.add_task(escape(label), total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
