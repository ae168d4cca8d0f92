"""Small XML descriptions, read with document types and their entities refused."""

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from aliquot.formats.errors import FormatError, damaged


def entities_refused() -> FormatError:
    return FormatError("its XML declares a document type or entities, which are never read", "Export it again.")


def parse_xml(data: bytes, name: str) -> Element:
    try:
        return fromstring(data, forbid_dtd=True)
    except DefusedXmlException:
        raise entities_refused() from None
    except (ParseError, LookupError, ValueError) as error:  # the last two for an encoding that is unknown
        raise damaged(f"{name} is not well-formed XML ({error})") from None


def text_of(element: Element, tag: str) -> str:
    """The text of the first descendant with that name, in any namespace."""
    return element.findtext(f".//{{*}}{tag}", "").strip()
