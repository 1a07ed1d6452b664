"""What a workbook's own XML says, and openpyxl's streaming reader does not pass on."""

import posixpath
import re
import zipfile
from xml.etree.ElementTree import Element

from openpyxl.xml.functions import fromstring

_TRUE, _FALSE = ("1", "true"), ("0", "false")


class Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        main = next(path for kind, path in self._related("").values() if kind == "officeDocument")
        book, related = fromstring(archive.read(main)), self._related(main)
        self._sheets = {
            sheet.get("name"): related[value][1]
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in related
        }
        calculation = next(book.iterfind("{*}calcPr"), Element("calcPr"))
        self.awaits_calculation = (
            calculation.get("fullCalcOnLoad") in _TRUE or calculation.get("calcOnSave") in _FALSE
        )
        """Whether its writer says that the saved results of formulas may be none."""

    def merged_ranges(self, title: str) -> list[str]:
        content = self._archive.read(self._sheets[title])
        found = re.findall(rb'mergeCell ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"', content)
        return [cells.decode() for cells in found]

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        listing = fromstring(self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        return {
            entry.get("Id", ""): (
                posixpath.basename(entry.get("Type", "")),
                posixpath.normpath(posixpath.join("/", folder, entry.get("Target", "")))[1:],
            )
            for entry in listing
        }
