"""YAML and JSON as plain data, with the line of every entry.

Scalars stay as they were typed and the schema converts them, so ``NO``, ``1E5`` and ``007`` are
names where a name is due. YAML is built from the parser's events: nothing recurses, and no tag
ever constructs an object.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from itn_gym.common.suggestions import shown
from itn_gym.errors import Fault
from itn_gym.scenario.readers.encodings import read_text, unreadable
from itn_gym.scenario.schema.validation import flood_of_faults

MAX_DEPTH = 32
MAX_VALUES = 4_000_000
MAX_ALIASED_VALUES = 1_000_000

# After so many of the parser's events, a file that is all faults is read no further.
_LOOKS = frozenset([60_000, 600_000])
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = frozenset(["", "~", "null", "Null", "NULL"])
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{kind}"
    for kind in ("str", "int", "float", "null", "map", "seq", "timestamp")
}
_SURROGATE_PAIR = re.compile(r"\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)
_TOO_MANY = "holds more than the limit of {:,} values; use fewer"
_TOO_DEEP = (
    f"nested more than {MAX_DEPTH} levels deep; a scenario needs five, so check the brackets"
)


@dataclass
class Document:
    data: Any = None
    faults: list[Fault] = field(default_factory=list)
    """Duplicate keys, which the data can no longer show."""
    warnings: list[str] = field(default_factory=list)
    lines: dict[tuple[int, Any], int] = field(default_factory=dict)
    """By (id of the list or mapping, index or key)."""

    def line(self, path: Iterable[str | int]) -> int | None:
        """The line of the entry at ``path``, or of the nearest one around it."""
        part, line = self.data, None
        for key in path:
            if (id(part), key) not in self.lines:
                break
            part, line = part[key], self.lines[id(part), key]
        return line


class _MalformedError(Exception):
    pass


class _LimitError(_MalformedError):
    pass


def read_document(path: Path) -> Document:
    text, warnings = read_text(path)
    try:
        document = _from_json(text) if path.suffix.lower() == ".json" else _from_yaml(text)
    except _MalformedError as error:
        raise unreadable(path, str(error)) from None
    document.warnings = warnings
    return document


def as_yaml(data: dict[str, Any]) -> str:
    return yaml.safe_dump(
        data, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )


def _from_json(text: str) -> Document:
    duplicates = []

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                duplicates.append(Fault((key,), "this key appears twice; keep one"))
            found[key] = value
        return found

    try:
        data = json.loads(
            text, object_pairs_hook=mapping, parse_float=str, parse_int=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        raise _MalformedError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}); "
            "check the quotes, commas and brackets there, and remove any comment"
        ) from None
    except RecursionError:
        raise _MalformedError(_TOO_DEEP) from None
    _check_limits(data)
    # Nearly all JSON is also YAML, whose parser knows the lines.
    try:
        located = _from_yaml(_SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text))
    except _LimitError:
        raise
    except _MalformedError:
        return Document(data, duplicates)
    return located if located.data == data else Document(data, duplicates)


def _check_limits(data: Any) -> None:
    level, values = [data], 1
    for _ in range(MAX_DEPTH + 1):
        level = [part for part in level if isinstance(part, list | dict)]
        if not level:
            return
        values += sum(len(part) * (2 if isinstance(part, dict) else 1) for part in level)
        if values > MAX_VALUES:
            raise _LimitError(_TOO_MANY.format(MAX_VALUES))
        level = [v for part in level for v in (part.values() if isinstance(part, dict) else part)]
    raise _LimitError(_TOO_DEEP)


def _from_yaml(text: str) -> Document:
    builder = _Builder()
    try:
        for count, event in enumerate(yaml.parse(text, _LOADER)):
            builder.take(event)
            if count in _LOOKS and flood_of_faults(builder.so_far()):
                builder.close_all()
                break
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting depth" in str(error.problem):  # a recent libyaml gets there first
            raise _LimitError(f"line {line}: {_TOO_DEEP}") from None
        nearby = "".join(text.splitlines()[max(line - 2, 0) : line])
        remedy = "check the indentation, quotes and brackets"
        if "\t" in nearby or "\xa0" in nearby:
            remedy = "use plain spaces, not tabs or no-break spaces"
        raise _MalformedError(f"line {line}: not valid YAML ({error.problem}); {remedy}") from None
    except (yaml.YAMLError, ValueError) as error:
        problem = str(error).splitlines()[0]
        raise _MalformedError(f"not valid YAML ({problem}); remove that character") from None
    return builder.document


@dataclass
class _Open:
    """A list or mapping that is still being filled."""

    value: Any
    anchor: str | None
    line: int
    values_before: int
    key: str | None = None
    key_line: int = 0


class _Builder:
    def __init__(self) -> None:
        self.document = Document()
        self._open: list[_Open] = []
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliased_values = 0
        # Holds what a duplicate or a merge displaced, so that no id in `lines` is used again.
        self._displaced: list[Any] = []

    def take(self, event: Any) -> None:
        line = event.start_mark.line + 1
        if getattr(event, "tag", None) not in _PLAIN_TAGS:
            raise _MalformedError(f"line {line}: the tag {shown(event.tag)} is not read; remove it")
        if self._values > MAX_VALUES:
            raise _LimitError(_TOO_MANY.format(MAX_VALUES))
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in _NULLS and event.tag is None
            self._values += 1
            self._add(None if is_null else event.value, line, event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self._open) == MAX_DEPTH:
                raise _LimitError(f"line {line}: {_TOO_DEEP}")
            empty: Any = {} if isinstance(event, yaml.MappingStartEvent) else []
            self._open.append(_Open(empty, event.anchor, line, self._values))
            self._values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            self._close()
        elif isinstance(event, yaml.AliasEvent):
            self._add(self._aliased(event.anchor, line), line, None, 0)

    def so_far(self) -> Any:
        """The data, were the file to end here."""
        inner: list[Any] = []
        for part in reversed(self._open):
            if isinstance(part.value, list):
                inner = [part.value + inner]
            else:
                inner = [part.value | ({part.key: inner[0]} if inner else {})]
        return inner[0] if inner else None

    def close_all(self) -> None:
        while self._open:
            self._close()

    def _close(self) -> None:
        done = self._open.pop()
        if isinstance(done.value, dict) and "<<" in done.value:
            self._merge(done)
        self._add(done.value, done.line, done.anchor, self._values - done.values_before)

    def _aliased(self, anchor: Any, line: int) -> Any:
        if anchor not in self._anchors:
            raise _MalformedError(
                f"line {line}: *{anchor} refers to nothing complete; define &{anchor} above it, "
                "or put the name in quotes"
            )
        value, size = self._anchors[anchor]
        self._values += size
        self._aliased_values += size
        if self._aliased_values > MAX_ALIASED_VALUES:
            raise _MalformedError(
                f"line {line}: aliases expand to more than the limit of {MAX_ALIASED_VALUES:,} "
                "values; use fewer aliases inside aliases"
            )
        return value

    def _merge(self, done: _Open) -> None:
        merged = done.value.pop("<<")
        del self.document.lines[id(done.value), "<<"]
        self._displaced.append(merged)
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise _MalformedError(f"line {done.line}: << needs a mapping; write <<: *name")
            for key, value in other.items():
                done.value.setdefault(key, value)

    def _add(self, value: Any, line: int, anchor: str | None, size: int) -> None:
        if anchor is not None:
            self._anchors[anchor] = value, size
        if not self._open:
            if value is not None and self.document.data is not None:
                raise _MalformedError(f"line {line}: a second document; keep one scenario per file")
            self.document.data = self.document.data if value is None else value
            return
        parent = self._open[-1]
        if isinstance(parent.value, list):
            self.document.lines[id(parent.value), len(parent.value)] = line
            parent.value.append(value)
        elif parent.key is None:
            if not isinstance(value, str):
                raise _MalformedError(
                    f"line {line}: a key is missing or not text; write key: value"
                )
            parent.key, parent.key_line = value, line
        else:
            self._set(parent, parent.key, value)

    def _set(self, parent: _Open, key: str, value: Any) -> None:
        place = id(parent.value), key
        if key in parent.value:
            path = tuple(len(part.value) if part.key is None else part.key for part in self._open)
            message = (
                f"this key appears twice, first on line {self.document.lines[place]}; keep one"
            )
            self.document.faults.append(Fault(path, message))
            self._displaced.append(parent.value[key])
        parent.value[key], parent.key = value, None
        self.document.lines[place] = parent.key_line
