"""Messages about a name that is not among the known ones."""

import difflib
import heapq
import itertools
import reprlib
from collections.abc import Collection
from functools import lru_cache
from typing import Any

_SHORT_LIST = 25
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 60
_SHORT.maxlevel = 2


def shown(value: Any) -> str:
    """A user's value, short enough for a message."""
    return _SHORT.repr(value)


def nearest(name: str, known: Collection[str], cutoff: float = 0.6) -> str | None:
    return _nearest(name[:100].casefold(), tuple(known), cutoff)


@lru_cache(maxsize=256)
def _nearest(name: str, known: tuple[str, ...], cutoff: float) -> str | None:
    # difflib is too slow for a thousand faults in a large network, so it gets a short list.
    own = _letter_pairs(name)
    likely = heapq.nsmallest(_SHORT_LIST, _spellings(known), key=lambda entry: len(own ^ entry[0]))
    folded = {other[:100].casefold(): other for _, other in likely}
    return next((folded[m] for m in difflib.get_close_matches(name, folded, 1, cutoff)), None)


@lru_cache(maxsize=4)
def _spellings(known: tuple[str, ...]) -> list[tuple[set[tuple[str, str]], str]]:
    return [(_letter_pairs(name[:100].casefold()), name) for name in known]


def _letter_pairs(name: str) -> set[tuple[str, str]]:
    return set(itertools.pairwise(f" {name} "))


def unknown(what: str, name: Any, known: Collection[str]) -> str:
    """Says that a name is unknown, and suggests the nearest or else lists the choice."""
    if close := nearest(str(name), known):
        return f"unknown {what} {shown(name)}; did you mean {close!r}?"
    if not known:
        return f"unknown {what} {shown(name)}; there is none to choose from, so remove it"
    choice = ", ".join(list(known)[:20]) + ", ..." * (len(known) > 20)
    return f"unknown {what} {shown(name)}; use one of {choice}"


def suggestion(typed: str, known: Collection[str]) -> str:
    """The nearest name, and the whole choice."""
    close, listed = nearest(typed, known), f"use one of {', '.join(known)}"
    return f"did you mean {close}? Otherwise {listed}" if close else listed
