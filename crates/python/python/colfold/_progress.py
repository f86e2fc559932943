"""Shows long work on a terminal or in a notebook, and passes on what it has to say."""

from __future__ import annotations

import sys
import time
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from typing_extensions import Self

# Work that ends sooner than this shows nothing.
_DELAY_SECONDS = 0.3
_BAR_WIDTH = 30


class InputWarning(UserWarning):
    """The result is less than what was asked for."""


class Watcher:
    """The native module calls `step` and `notice`, from the thread that called it."""

    def __init__(self, progress: bool | None) -> None:
        self.notes: list[str] = []
        self._in_notebook = _in_notebook()
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._enabled = (on_terminal or self._in_notebook) if progress is None else progress
        self._start = time.monotonic()
        self._shown = ""
        self._display: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._show("")

    def notice(self, text: str, is_warning: bool) -> None:
        self.notes.append(text)
        if is_warning:
            warnings.warn(text, InputWarning, stacklevel=4)

    def step(self, stage: str, done: int, total: int) -> None:
        seconds = time.monotonic() - self._start
        if not self._enabled or seconds < _DELAY_SECONDS:
            return
        line = f"{stage:10}"
        if total:
            filled = "=" * (_BAR_WIDTH * min(done, total) // total)
            line += f" [{filled:{_BAR_WIDTH}}] {100 * min(done, total) // total:3}%"
        self._show(f"{line} {seconds:.0f}s")

    def _show(self, line: str) -> None:
        if line == self._shown:
            return
        if not self._in_notebook:
            sys.stderr.write(f"\r{line:{len(self._shown)}}" + ("" if line else "\r"))
            sys.stderr.flush()
        elif self._display is None:
            display = sys.modules["IPython.display"].display
            self._display = display({"text/plain": line}, raw=True, display_id=True)
        else:
            self._display.update({"text/plain": line}, raw=True)
        self._shown = line


def _in_notebook() -> bool:
    """A notebook's kernel has imported IPython already, so it is never imported here."""
    if "IPython.display" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")
