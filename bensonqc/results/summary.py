"""How a result prints, as text and in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape


class Summarized(ABC):
    @abstractmethod
    def _summary(self) -> dict[str, str]:
        """A text for each title. Empty ones are not shown."""

    def _facts(self) -> list[tuple[str, str]]:
        return [(title, text) for title, text in self._summary().items() if text]

    def _html_details(self) -> str:
        return ""

    def __repr__(self) -> str:
        return "\n".join(f"{title:>7}: {text}" for title, text in self._facts())

    def _repr_html_(self) -> str:
        """The class keeps a notebook from reading a name with $ as a formula."""
        rows = "".join(html_row(title, [text], align="left") for title, text in self._facts())
        return f'<div class="tex2jax_ignore"><table>{rows}</table>{self._html_details()}</div>'


def html_row(title: str, cells: Sequence[str], tag: str = "td", *, align: str = "") -> str:
    style = f' style="text-align:{align}"' if align else ""
    inner = "".join(f"<{tag}{style}>{escape(cell)}</{tag}>" for cell in cells)
    return f"<tr><th{style}>{escape(title)}</th>{inner}</tr>"
