"""Small pieces of HTML and layout. Whatever is not `Markup` is escaped, since names come from strangers' files."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeVar

import ipywidgets as w
from markupsafe import Markup

from plr_notebook.widgets.wording import on_screen

AnyWidget = TypeVar("AnyWidget", bound=w.DOMWidget)
Tone = Literal["info", "warning", "error", "done"]


def styled(widget: AnyWidget, *classes: str) -> AnyWidget:
    for name in classes:
        widget.add_class(f"plr-{name}")
    return widget


def switch_class(widget: w.DOMWidget, name: str, on: bool) -> None:
    (widget.add_class if on else widget.remove_class)(f"plr-{name}")


def html(markup: str = "") -> w.HTML:
    """A widget that takes no room while it is empty."""
    return styled(w.HTML(markup), "text")


def row(*children: w.Widget) -> w.HBox:
    return styled(w.HBox(children), "row")


def folds(parts: Mapping[str, w.Widget]) -> w.Accordion:
    """Parts that open on a click on their title, one at a time."""
    return styled(w.Accordion(list(parts.values()), titles=list(parts)), "fold")


def button(label: str, action: Callable[[], Any], tooltip: str = "", icon: str = "", primary: bool = False) -> w.Button:
    made = w.Button(description=label, tooltip=tooltip or label, icon=icon, button_style="primary" if primary else "")
    made.on_click(lambda _: action())
    return made


def tag(name: str, content: Any, style: str = "") -> Markup:
    return Markup(f'<{name} class="plr-{style}">{{}}</{name}>' if style else f"<{name}>{{}}</{name}>").format(content)


def join(parts: Iterable[Any]) -> Markup:
    return Markup().join(parts)


def heading(text: str) -> Markup:
    return tag("div", text, "heading")


def sentence(message: str) -> Markup:
    """A message whose dates do not break at their hyphens."""
    parts = re.split(r"(\d{4}-\d\d-\d\d)", on_screen(message))
    return join(tag("span", part, "date") if place % 2 else part for place, part in enumerate(parts))


def reworded(markup: Markup) -> Markup:
    """HTML that was written for a notebook's reader, with controls in place of Python's names."""
    parts = re.split(r"(<style.*?</style>|<[^>]*>)", str(markup), flags=re.DOTALL)
    return join(Markup(part) if place % 2 else on_screen(Markup(part).unescape()) for place, part in enumerate(parts))


def hint(text: str) -> Markup:
    return tag("div", on_screen(text), "hint") if text else Markup()


def notice(text: str, tone: Tone = "info") -> Markup:
    role = "alert" if tone == "error" else "status"
    box = Markup('<div class="plr-notice plr-{}" role="{}">{}</div>')
    return box.format(tone, role, on_screen(text)) if text else Markup()


def problem(text: str) -> Markup:
    """What is wrong with the field above it."""
    return Markup('<div class="plr-problem" role="alert">{}</div>').format(text)


def bullets(messages: Iterable[str]) -> Markup:
    listed = join(tag("li", on_screen(message)) for message in messages)
    return listed and tag("ul", listed)


def item(text: str, remove: Callable[[], Any] | None, remark: str = "") -> w.HBox:
    """A line of a list, with a button that removes it."""
    buttons = [styled(button("✕", remove, f"Remove {text}"), "small")] if remove else []
    return styled(row(styled(html(tag("div", text) + remark), "grow"), *buttons), "item")


def descendants(widget: w.Widget) -> Iterator[w.Widget]:
    """The widget and all that it holds, in the order shown."""
    yield widget
    for child in getattr(widget, "children", ()):
        yield from descendants(child)


def replace_children(box: w.Box, children: Sequence[w.Widget]) -> None:
    """Show `children` instead, and close those that leave: the kernel holds a widget until it is closed."""
    leaving = [child for child in box.children if child not in children]
    box.children = tuple(children)
    for widget in [part for child in leaving for part in descendants(child)]:
        for part in (widget, widget.layout, getattr(widget, "style", None)):
            if part is not None:
                part.close()
