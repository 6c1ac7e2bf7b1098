"""How a result shows itself in a terminal and in a notebook."""

import html
import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fitfrac.reporting.tables import Table
from fitfrac.reporting.text import printable, wrapped


@dataclass(frozen=True)
class Verbatim:
    """Lines whose spacing matters, such as equations."""

    text: str


Block = str | Table | Verbatim


class Displayed(ABC):
    """Base of the public results. One list of paragraphs and tables serves `print`, notebooks and the command line."""

    @abstractmethod
    def _blocks(self) -> Sequence[Block]:
        """Return what to show, without the warnings."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with --json."""

    @property
    def warnings(self) -> Sequence[str]:
        """Reasons to distrust the result, in plain words."""
        return ()

    def __repr__(self) -> str:
        return "\n\n".join([as_text(self), *(wrapped(f"Warning: {text}", sys.stdout, "  ") for text in self.warnings)])

    def _repr_html_(self) -> str:
        cautions = [f"<p><strong>Warning:</strong> {_escaped(text)}</p>" for text in self.warnings]
        body = "\n".join([*map(block_html, self._blocks()), *cautions])
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


class Message(Displayed):
    """The result of a command that has no class of its own."""

    def __init__(self, blocks: Sequence[Block], content: dict[str, Any], warnings: Sequence[str] = ()) -> None:
        self._shown, self._content, self._warnings = blocks, content, warnings

    def _blocks(self) -> Sequence[Block]:
        return self._shown

    def to_dict(self) -> dict[str, Any]:
        return self._content

    @property
    def warnings(self) -> Sequence[str]:
        return self._warnings


def as_text(result: Displayed) -> str:
    """Return a result as plain text, without its warnings."""
    return "\n\n".join(map(_block_text, result._blocks()))


def block_html(block: Block) -> str:
    """Return a block as HTML, with its text escaped."""
    if isinstance(block, Table):
        return block.to_html()
    if isinstance(block, Verbatim):
        return f"<pre>{_escaped(block.text)}</pre>"
    return "<p>" + _escaped(block).replace("\n", "<br>") + "</p>"


def _block_text(block: Block) -> str:
    if isinstance(block, Table):
        return block.to_text()
    return printable(block.text) if isinstance(block, Verbatim) else wrapped(block, sys.stdout)


def _escaped(text: str) -> str:
    return html.escape(printable(text))
