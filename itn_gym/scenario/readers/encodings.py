"""From a file's bytes to text, however it was saved."""

import codecs
from pathlib import Path

from itn_gym.errors import Fault, ScenarioError

MAX_FILE_BYTES = 32 * 2**20

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def unreadable(path: Path, message: str) -> ScenarioError:
    return ScenarioError(str(path), [Fault((), message)])


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise unreadable(path, f"cannot be read ({error.strerror}); check the path") from None
    if len(content) > MAX_FILE_BYTES:
        limit = f"{MAX_FILE_BYTES // 2**20} MB"
        raise unreadable(path, f"is larger than the limit of {limit}; keep only what is needed")
    return content


def read_text(path: Path) -> tuple[str, list[str]]:
    """The text, and a warning if its encoding had to be assumed."""
    content = read_bytes(path)
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            break
        guess = (
            f"{path.name} is not UTF-8 and was read as cp1252; if names look wrong, save as UTF-8"
        )
        # \x1a is the end-of-file mark of old Windows tools.
        return text.lstrip("\ufeff").rstrip("\x1a"), [guess] * (encoding == "cp1252")
    raise unreadable(path, "is not text in UTF-8, UTF-16 or cp1252; save it as UTF-8")


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return [encoding]
    # Latin text in UTF-16 has a zero in every other byte.
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252"]
