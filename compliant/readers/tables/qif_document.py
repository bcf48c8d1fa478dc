"""A QIF document: its references, units and vectors."""

import io
import re
from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.tables.cells import shown, tidy
from compliant.readers.tables.markup import closed_elements
from compliant.readers.tables.units import millimetres

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")


def text_at(element: "Element | None", path: str) -> str:
    return "" if element is None else tidy(element.findtext(path, ""))


class Document:
    def __init__(self, text: str, place: str):
        self.place = place
        if declaration := _DECLARATION.match(text):  # the text is decoded already
            text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
        self.root = deque(closed_elements(io.StringIO(text), place), maxlen=1)[0]
        if self.root.tag != "QIFDocument":
            raise InputError(
                f"{place}: this is XML or HTML ({shown(self.root.tag)}), but not QIF. "
                "Export QIF results, or save the table as xlsx or CSV."
            )
        self.by_id = {element.attrib["id"].strip(): element for element in self.root.iterfind(".//*[@id]")}
        units = self.root.iterfind("FileUnits//LinearUnit")
        self.units = {text_at(unit, "UnitName"): self.unit_scale(unit) for unit in units}
        primary = self.root.find("FileUnits/PrimaryUnits/LinearUnit")
        self.scale = 1000.0 if primary is None else self.unit_scale(primary)

    def unit_scale(self, unit: "Element") -> float:
        """Millimetres in the unit. Its factor converts to metres."""
        name, factor = text_at(unit, "UnitName"), text_at(unit, "UnitConversion/Factor")
        try:
            scale = 1000 * float(factor) if factor else millimetres(name or "?")
        except ValueError:
            scale = 0.0
        if not 1e-9 < scale < 1e9:
            raise InputError(f"{self.place}: the unit {shown(name)} has no usable Factor. Export it again.")
        return scale

    def target(self, element: "Element", path: str) -> "Element | None":
        """The element that a reference leads to; None where there is no reference."""
        reference = element.find(path)
        if reference is None:
            return None
        target = None if "xId" in reference.attrib else self.by_id.get((reference.text or "").strip())
        if target is None:
            raise InputError(
                f"{self.where(element)}: its {path} is not in this file. "
                "Export the results in one file with the features' nominals."
            )
        return target

    def where(self, element: "Element") -> str:
        return f"{self.place}, {element.tag[:60]} {shown(element.get('id', ''))}"

    def scale_of(self, element: "Element", unit: str | None) -> float:
        """Millimetres in a unit that the element names, or in the file's own."""
        if unit is not None and unit.strip() not in self.units:
            raise InputError(f"{self.where(element)}: FileUnits lacks the unit {shown(unit)}. Add it there.")
        return self.scale if unit is None else self.units[unit.strip()]

    def point(self, element: "Element", *paths: str) -> Array | None:
        """The first of `paths` that the element has, in mm."""
        for path in paths:
            if (child := element.find(path)) is not None:
                return self._three(element, child) * self.scale_of(element, child.get("linearUnit"))
        return None

    def direction(self, element: "Element", path: str) -> Array | None:
        child = element.find(path)
        vector = np.zeros(3) if child is None else self._three(element, child)
        return vector / length if (length := np.linalg.norm(vector)) > 0 else None

    def _three(self, element: "Element", child: "Element") -> Array:
        try:
            x, y, z = map(float, (child.text or "").split())
        except ValueError:
            x = y = z = np.nan
        if not abs(x) + abs(y) + abs(z) < 1e12:
            raise InputError(
                f"{self.where(element)}: its {child.tag} {shown(child.text or '')} is not three numbers. "
                "Export the file again."
            )
        return np.array([x, y, z])
