"""Text that is safe to show, whatever a user's file held."""

import re
import shutil
import textwrap
from typing import TextIO

# Control characters drive terminals and are not allowed in SVG; lone surrogates cannot be encoded; the direction
# overrides would reverse the text that follows a name.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\ud800-\udfff\ufffe\uffff]")
_WIDEST = 110


def printable(text: str) -> str:
    """Replace control characters, other than tabs and new lines, by a visible mark."""
    return _UNPRINTABLE.sub("\ufffd", text)


def wrapped(text: str, stream: TextIO | None, indent: str = "") -> str:
    """Break long lines at spaces if `stream` is a terminal. Elsewhere lines stay whole, so they can be searched."""
    text = printable(text)
    if not (stream and stream.isatty()):
        return text
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    return "\n".join(
        textwrap.fill(line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
        for line in text.split("\n")
    )
