"""A mapping as the text of a TOML file, so that it is checked, saved and sent to workers just as a file is."""

import json
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from fitfrac.models.toml_table import TomlTable

_DEEPEST = 6


def as_toml(content: Mapping[str, Any], origin: str) -> str:
    """Write a model or a profile, which `origin` names in messages. A key whose value is None is left out."""
    file = TomlTable(content, origin)

    def pairs(table: Mapping[Any, Any], path: tuple[str, ...]) -> list[str]:
        kept = {key: item for key, item in table.items() if item is not None}
        return [f"{_quoted(str(key))} = {value(item, (*path, str(key)))}" for key, item in kept.items()]

    def value(item: Any, path: tuple[str, ...], depth: int = 0) -> str:
        if len(path) + depth > _DEEPEST:
            raise file.error(path[0], "It is nested too deeply. Give the keys of a file, as dicts and lists.")
        if isinstance(item, Mapping):
            return f"{{ {', '.join(pairs(item, path))} }}"
        if isinstance(item, list | tuple):
            return f"[{', '.join(value(one, path, depth + 1) for one in item)}]"
        if isinstance(item, str):
            return _quoted(item)
        if isinstance(item, bool):
            return str(item).lower()
        if isinstance(item, Real):
            return repr(int(item) if isinstance(item, Integral) else float(item))
        raise file.error(
            ".".join(path),
            f"It is of type {type(item).__name__}. Give text, a number, a list or a dict. "
            "A formula is text, such as 'beta * S * I / N'.",
        )

    tables = {key: item for key, item in content.items() if isinstance(item, Mapping)}
    plain = {key: item for key, item in content.items() if key not in tables}
    # A file's name defaults to its stem, which a mapping lacks.
    lines = pairs(plain | ({"name": "custom"} if content.get("name") is None else {}), ())
    for key, table in tables.items():
        lines += ["", f"[{_quoted(str(key))}]", *pairs(table, (str(key),))]
    return "\n".join([*lines, ""])


def _quoted(text: str) -> str:
    # JSON's strings are TOML's, except that TOML also wants the delete character escaped.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
