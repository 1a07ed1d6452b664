"""Container sizes as people write them, and the volume of an order that counts boxes."""

import re
from collections.abc import Iterator
from typing import Any

from itn_gym.scenario.readers.tables.headers import Row

SIZES = "20, 40 or 45 feet (1, 2 and 2 TEU), also as 40', 40HC or an ISO code such as 42G1"

_FEET = re.compile(
    r"(20|40|45)(?:\.0)?[ -]?(?:['\u2019\u2032]|ft\.?|feet|foot)?[ -]?"
    r"(?:h[cqr]|d[cv]|gp|r[efh]|ot|fr|tk|pw|hcpw|std?|sd|dry|reefer|high[ -]?cube|tank)?"
)
# ISO 6346: the first character is the length, and the third the kind of container.
_ISO = re.compile(r"([24l])[0-9c-flmnp][abghknprstuv][0-9a-z]|([24])[0-9]{3}(?:\.0)?")
_COUNTED = re.compile(r"(\d+) ?[x\u00d7*] ?(.+)")


def read_size(cell: Any) -> int | None:
    """The TEU of one box; None if the cell is no size."""
    text = str(cell).casefold()
    if _FEET.fullmatch(text) or _ISO.fullmatch(text):
        return 1 if text[0] == "2" else 2
    return None


def split_boxes(cell: Any) -> tuple[str | None, str] | None:
    """The count and size in ``2x40HC`` or ``40'``. A bare number is neither."""
    if not isinstance(cell, str) or re.fullmatch(r"[\d.]+", cell):
        return None
    found = _COUNTED.fullmatch(cell.casefold())
    count, size = (found[1], found[2]) if found else (None, cell)
    return (count, size) if read_size(size) else None


def settle_volume(row: Row) -> Iterator[tuple[str, str]]:
    """Give the order its ``teu``, and both or neither of count and size; yield its faults."""
    cells, values = row.cells, row.values
    count, box_teu = values.pop("containers", None), values.pop("size", None)
    if "teu" not in cells:
        if "containers" in cells and "size" not in cells:
            yield "size", f"is needed with containers; give {SIZES}"
        if count is not None and box_teu is not None:
            values.update(teu=float(count * box_teu), containers=count, box_teu=box_teu)
    elif (teu := values.get("teu")) is not None and (count is not None or box_teu is not None):
        box_teu = box_teu or (2 if teu == 2 * count else 1)
        count = int(teu // box_teu) if count is None else count
        if count * box_teu == teu:
            values.update(containers=count, box_teu=box_teu)
