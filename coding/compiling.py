"""Lets a program tell its user why a first run pauses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def on_first_compilation(tell: Callable[[], object]) -> Iterator[None]:
    """Calls `tell` once, if the block comes to a kernel that is not in the cache."""
    from numba.core import event

    class FirstCompilation(event.Listener):  # type: ignore[misc]
        has_told = False

        def on_start(self, _: object) -> None:
            if not self.has_told:
                self.has_told = True
                tell()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", FirstCompilation()):
        yield
