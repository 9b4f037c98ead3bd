"""How far a run has come: one bar on a terminal, and elsewhere a few plain lines."""

import os
import time
from contextlib import suppress
from typing import TextIO

_PARTS = 4  # without a terminal, a line says when each quarter of the steps is done


class Display:
    """The plain lines. A console that has gone away does not stop the run."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._started, self._parts = stream, time.monotonic(), 0

    def say(self, text: str) -> None:
        with suppress(OSError):
            print(text, file=self._stream, flush=True)

    def show(self, done: int, total: int, doing: str) -> None:
        if self._parts < (parts := _PARTS * done // total) < _PARTS:
            self._parts = parts
            self.say(f"{done} of {total} steps done after {self.elapsed()}.")

    def clear(self) -> None:
        """End the display. It may still be told to say something."""

    def elapsed(self) -> str:
        seconds = round(time.monotonic() - self._started)
        if seconds < 120:
            return f"{seconds} s"
        hours, minutes = divmod(round(seconds / 60), 60)
        return f"{hours} h {minutes} min" if hours else f"{minutes} min"


class Bar(Display):
    """One line that is drawn again and again, below whatever has been said."""

    def __init__(self, stream: TextIO) -> None:
        from tqdm import tqdm

        super().__init__(stream)
        self._bar = tqdm(
            file=stream,
            desc="Planning the run",
            bar_format="{desc}",
            leave=False,
            dynamic_ncols=True,
        )

    def say(self, text: str) -> None:
        with suppress(OSError):
            self._bar.clear()
            super().say(f"\x1b[K{text}")  # the terminal may have echoed ^C after the bar
            self._bar.refresh()

    def show(self, done: int, total: int, doing: str) -> None:
        self._bar.bar_format = "|{bar:20}| {n}/{total} steps, {elapsed}  {desc}"
        self._bar.n, self._bar.total = done, total
        with suppress(OSError):
            self._bar.set_description_str(doing)

    def clear(self) -> None:
        with suppress(OSError):
            self._bar.close()


def display_on(stream: TextIO) -> Display:
    draws = stream.isatty() and os.environ.get("TERM") != "dumb"
    return Bar(stream) if draws and os.get_terminal_size(stream.fileno())[0] else Display(stream)
