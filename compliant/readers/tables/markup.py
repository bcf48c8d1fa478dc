"""XML, parsed without entities."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, Any

from compliant.errors import InputError
from compliant.readers.code_pages import codec_named

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([-\w]+)""")


def declared_encoding(data: bytes) -> str | None:
    """The code page that an XML file declares, unless an editor has saved it in UTF-8 since."""
    if not (declared := _ENCODING.match(data)):
        return None
    with suppress(UnicodeDecodeError):
        data.decode()
        return None
    with suppress(ValueError):
        if not (name := codec_named(declared[1].decode())).startswith("utf"):
            data.decode(name)
            return name
    return None


def closed_elements(source: IO[Any], place: str) -> Iterator["Element"]:
    """Each element as it ends, and so the root last, with its tag free of the namespace."""
    from defusedxml.ElementTree import iterparse

    with _refusals(place):
        for _, element in iterparse(source):
            element.tag = element.tag.rpartition("}")[2]
            yield element


@contextmanager
def _refusals(place: str) -> Iterator[None]:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError

    try:
        yield
    except DefusedXmlException:
        raise InputError(
            f"{place}: the XML declares entities, which are refused as unsafe. Export it without a DOCTYPE."
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{place}: the XML is damaged ({error}). Export the file again.") from None
