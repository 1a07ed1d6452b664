"""Users' text, made safe for a terminal, a table or a figure."""

import re

# Entities where TensorBoard's Markdown knows no backslash escape.
_MARKDOWN = {c: f"\\{c}" for c in "\\`*_[]#"} | {c: f"&#{ord(c)};" for c in "&<>|$~"}


def printable(text: str) -> str:
    """On one line, and with control characters spelled out."""
    spaced = re.sub(r"[^\S ]", " ", text)
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in spaced)


def escape_markdown(text: str) -> str:
    return printable(text).translate(str.maketrans(_MARKDOWN))
