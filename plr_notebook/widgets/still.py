"""The picture that a saved notebook keeps of a panel, for readers who have no kernel.

It is a second output of the panel's cell, which is updated through its display id, and which the style sheet
hides while the panel itself is alive.
"""

import base64
import threading
import zlib
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import ipywidgets as w
from IPython.display import DisplayHandle, display
from markupsafe import Markup

from plr_notebook.charts.address_space import CannotDrawError
from plr_notebook.charts.export import Drawable, to_png, to_png_aside

_QUIET_S = 1.5  # drawing takes longer than a slider's move, so it waits until the changes pause

# A notebook opened without its kernel has an error where the panel was.
_PAGE = Markup(
    "<style>.jp-OutputArea-child:has(+ .jp-OutputArea-child .plr-still):not(:has(.plr-frame))"
    "{{ display: none }}</style>"
    '<div class="plr-still {mark} tex2jax_ignore mathjax_ignore"><p><b>{title}</b></p>{lines}{picture}</div>'
)

_drawing = threading.Lock()  # one process at a time
_last: deque[tuple[Drawable, str]] = deque(maxlen=1)


class Pictured(w.VBox):
    """A subclass defines `pictured` and `_caption`, and calls `update_picture` when either has changed."""

    def __init__(self) -> None:
        super().__init__()
        self._handles: list[DisplayHandle] = []
        self._publishing = threading.Lock()
        self._turn = 0

    @property
    def is_displayed(self) -> bool:
        return bool(self._handles)

    def pictured(self) -> Drawable:
        """The chart that stands for this in a saved notebook."""
        raise NotImplementedError

    def update_picture(self, *, can_wait: bool) -> None:
        """The words change at once, so that a notebook never holds a rate that is out of date."""
        with self._publishing:
            self._turn += 1
            turn = self._turn
        caption, chart = self._caption(), self.pictured()
        self._publish(turn, caption, "" if can_wait else _png(chart))
        if can_wait:
            timer = threading.Timer(_QUIET_S, self._publish_later, (turn, caption, chart))
            timer.daemon = True
            timer.start()

    def _caption(self) -> list[str]:
        """A title, and the lines under it."""
        raise NotImplementedError

    def _still(self) -> dict[str, Any]:
        return _bundle(self._caption(), _png(self.pictured()))

    def _publish_later(self, turn: int, caption: Sequence[str], chart: Drawable) -> None:
        """The user may move a slider again meanwhile, and must not wait for this."""
        with _drawing:
            if turn == self._turn:
                self._publish(turn, caption, _png(chart, aside=True))

    def _publish(self, turn: int, caption: Sequence[str], png: str) -> None:
        with self._publishing:
            for handle in self._handles if turn == self._turn else ():
                handle.update(_bundle(caption, png), raw=True)

    def _ipython_display_(self) -> None:
        still = self._still()
        display({**super()._repr_mimebundle_(), "text/plain": "Run this cell to use the controls."}, raw=True)
        self._handles += filter(None, [display(still, raw=True, display_id=True)])

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        return {**super()._repr_mimebundle_(**kwargs), **self._still()}

    def __repr__(self) -> str:
        return ". ".join(self._caption())


def mark_of(caption: Sequence[str]) -> str:
    """A class of the stored picture, by which the browser can tell whether it is up to date."""
    return f"plr-{zlib.crc32(' '.join(caption).encode(errors='replace')):08x}"


def _png(chart: Drawable, *, aside: bool = False) -> str:
    """Panels that share a result often have the same chart, so the last picture is kept."""
    for drawn, png in list(_last):
        if drawn is chart:
            return png
    with suppress(CannotDrawError):
        png = base64.b64encode(to_png_aside(chart) if aside else to_png(chart, scale=1)).decode()
        _last.append((chart, png))
        return png
    return ""


def _bundle(caption: Sequence[str], png: str) -> dict[str, Any]:
    title, *lines = caption
    picture = Markup('<img src="data:image/png;base64,{}" alt="{}">').format(png, title) if png else ""
    paragraphs = Markup().join(Markup("<p>{}</p>").format(line) for line in lines)
    html = _PAGE.format(mark=mark_of(caption), title=title, lines=paragraphs, picture=picture)
    return {"text/plain": "\n".join(caption), "text/html": str(html)} | ({"image/png": png} if png else {})
