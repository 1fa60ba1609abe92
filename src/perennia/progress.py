"""How a long computation tells whoever is watching how far it has come. Nobody watches unless a job does."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

COMPILING = "compiling its kernels (first run only)"
Watcher = Callable[[str, float | None], None]
_watchers: list[Watcher] = []


def advance(task: str, share_done: float | None = None) -> None:
    """An empty `task` says that the last one is over."""
    for watcher in _watchers:
        watcher(task, share_done)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)
