"""QIF results, versions 2 and 3: the measured locations of features."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from compliant.errors import InputError, point_text
from compliant.mesh import Array
from compliant.readers.tables import limits
from compliant.readers.tables.cells import shown, some
from compliant.readers.tables.qif_document import Document, text_at
from compliant.readers.tables.qif_probes import Probing
from compliant.readers.tables.readings import (
    AXES,
    SAME_WAY,
    FileContents,
    Offer,
    Request,
    Series,
    Vector,
    choose,
    number_serials,
)

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_AXIS_POINT, _AXIS = "Axis/AxisPoint", "Axis/Direction"
_LOCATIONS = ("Location", "CenterLine/StartPoint", _AXIS_POINT)
# Where along a line its location is taken is arbitrary, and its normal is not the way it was probed.
_UNLOCATED = ("LineFeature",)
_SURFACES = ("PointFeature", "EdgePointFeature", "PlaneFeature")


@dataclass
class _Feature:
    name: str
    kind: str  # the tag of its nominal
    at: Array
    normal: Array | None
    axis: Array | None  # of a cylinder or a cone
    results: list[int] = field(default_factory=list)  # the numbers of the sets of results
    serials: list[str] = field(default_factory=list)
    deviations: list[Array] = field(default_factory=list)

    @property
    def is_plane(self) -> bool:
        return self.kind.startswith("PlaneFeature")

    def shows(self, direction: Vector) -> bool:
        """Whether the feature shows a deviation along this direction.

        A plane may slide within itself unseen, and a cylinder along its axis.
        """
        if self.axis is not None:
            return bool(np.linalg.norm(np.cross(self.axis, direction)) > SAME_WAY)
        return not self.is_plane or (
            self.normal is not None and bool(abs(self.normal @ direction) > SAME_WAY)
        )


def read(text: str, request: Request) -> FileContents:
    document, contents = Document(text, request.place), FileContents(request.place, [], [], row_word="result")
    features, unread = _features(document, contents.warnings)
    if not features:
        raise InputError(
            f"{request.place}: no feature has both a nominal and a measured location. "
            "Export the results with their features, not the characteristics alone."
        )
    offers, sources = [], list[tuple[_Feature, Vector | None]]()
    for feature in features:
        has_normal = feature.normal is not None
        offers.append(Offer(feature.name, listed=has_normal))
        sources.append((feature, None))
        for axis, along in AXES.items():
            offers.append(Offer(f"{feature.name}-{axis}", listed=not has_normal and feature.shows(along)))
            sources.append((feature, along))
        if not any(offer.listed for offer in offers[-4:]):
            unread.append(feature.name)
    if unread and request.names is None:
        contents.warnings.append(
            f"{request.place}: left out for lack of a measured location or a direction: "
            f"{some(map(shown, unread))}."
        )

    labels = sorted({pair for each in features for pair in zip(each.results, each.serials, strict=True)})
    contents.serials, parts = number_serials([serial for _, serial in labels])
    part_of = {serial: part for (_, serial), part in zip(labels, parts, strict=True)}
    for name, indices in choose(offers, request, request.place).items():
        if len(indices) > 1:
            raise InputError(f"{request.place}: several features are named {shown(name)}. Rename them.")
        feature, component = sources[indices[0]]
        direction = _direction(feature, name, component, request)
        readings, part_numbers = (
            np.array(feature.deviations) @ direction,
            [part_of[s] for s in feature.serials],
        )
        at = _vector(feature.at)
        contents.series.append(
            Series(
                name,
                part_numbers,
                readings,
                np.zeros(len(part_numbers)),
                feature.results,
                "deviation",
                at,
                direction,
            )
        )
    return contents


def _vector(array: Array) -> Vector:
    x, y, z = map(float, array)
    return x, y, z


def _direction(feature: _Feature, name: str, component: Vector | None, request: Request) -> Vector:
    """The direction in which a feature is read.

    A surface is read along its normal; a hole, a slot or a stud along the case's direction.
    """
    asked = request.directions.get(name, (0.0, 0.0, 0.0))
    by_normal = feature.normal is not None and (feature.kind.startswith(_SURFACES) or not any(asked))
    direction = component or (_vector(feature.normal) if by_normal and feature.normal is not None else asked)
    if not any(direction):
        raise InputError(
            f"{request.place}: {shown(name)} has no normal. Give it an axis or a vector as `direction`."
        )
    if not feature.shows(direction):
        cure = "along its normal" if feature.is_plane else "across its axis"
        raise InputError(
            f"{request.place}: the {feature.kind.partition('Feature')[0].lower()} {shown(feature.name)} does "
            f"not tell a deviation along {point_text(np.array(direction), 2)}. Give it a `direction` {cure}."
        )
    return direction


def _features(document: Document, warnings: list[str]) -> tuple[list[_Feature], list[str]]:
    """The features with a nominal and a measured location, and the names of the others."""
    features: dict[tuple[str, Vector], _Feature] = {}
    names: dict[str, None] = {}
    probing, moved, failed = Probing(document), dict[str, None](), []
    for number, result in enumerate(document.root.iter("MeasurementResults"), 1):
        if text_at(result, "InspectionStatus/InspectionStatusEnum") == "SYSERROR":
            failed.append(number)
        for measured in result.iterfind("MeasuredFeatures//*[@id]"):
            if not measured.tag.endswith(("FeatureMeasurement", "FeatureActual")):
                continue
            item = document.target(measured, "FeatureItemId")
            nominal = None if item is None else document.target(item, "FeatureNominalId")
            name = (
                text_at(item, "FeatureName") or text_at(measured, "FeatureName") or text_at(nominal, "Name")
            )
            name = name or f"feature {(measured if item is None else item).get('id')}"
            names[name] = None
            if item is None or nominal is None or nominal.tag.startswith(_UNLOCATED):
                continue
            at, location = document.point(nominal, *_LOCATIONS), document.point(measured, *_LOCATIONS)
            is_set = item.find("DeterminationMode/Set") is not None  # copied from the nominal
            if at is None or location is None or is_set or measured.find("ProxyMeasurementId") is not None:
                continue
            axis = document.direction(nominal, _AXIS) if nominal.find("Location") is None else None
            normal = document.direction(nominal, "Normal")
            feature = features.setdefault((name, _vector(at)), _Feature(name, nominal.tag, at, normal, axis))
            if (
                nominal.tag.startswith(_SURFACES)
                and (offset := probing.offset(measured, location, normal)).any()
            ):
                location, moved[shown(name)] = location - offset, None
            feature.deviations.append(_deviation(document, feature, measured, location))
            feature.results.append(number)
            feature.serials.append(_serial(document, result, measured) or f"result {number}")
    limits.check_size(document.place, columns=len(features))
    if moved:
        warnings.append(
            f"{document.place}: probe centres are moved by the probe's radius, for {some(moved)}."
        )
    if failed:
        warnings.append(
            f"{document.place}: result {some(failed)} has the status SYSERROR, and is read all the same."
        )
    located = {name for name, _ in features}
    return list(features.values()), [name for name in names if name not in located]


def _serial(document: Document, result: "Element", measured: "Element") -> str:
    component = document.target(measured, "ActualComponentId")
    if component is None:
        component = document.target(result, "ActualComponentIds/Id")
    return text_at(component, "SerialNumber")


def _deviation(document: Document, feature: _Feature, measured: "Element", location: Array) -> Array:
    """A feature's deviation (3,) in mm at its nominal location.

    A plane or an axis may be given by any of its points, so its tilt counts.
    """
    shift = location - feature.at
    nominal = feature.normal if feature.is_plane else feature.axis
    if nominal is None:
        return shift
    actual = document.direction(measured, "Normal" if feature.is_plane else _AXIS)
    actual = nominal if actual is None else actual
    if abs(cosine := actual @ nominal) < SAME_WAY:
        raise InputError(
            f"{document.where(measured)}: {shown(feature.name)} is turned by over 25° from its nominal. "
            "Measure it again, or remove it from the export."
        )
    if feature.is_plane:
        return np.asarray(nominal * (shift @ actual) / cosine)
    return np.asarray(shift - actual * (shift @ nominal) / cosine)
