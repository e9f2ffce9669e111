"""XML, parsed so that no entity is expanded and nothing is fetched."""

import re
from typing import Any

from scenarios.readers import ReadError

Element = Any  # of lxml


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!--|!DOCTYPE|[\w:.-]+(\s+[\w:.-]+\s*=|\s*>\s*<))", text[:2000]))


def parsed(text: str) -> Element:
    from lxml import etree

    if "<!DOCTYPE" in text:  # only there can entities be defined
        raise ReadError("its XML has a DOCTYPE, which is never read. Remove that, or download the file again.")
    parser = etree.XMLParser(resolve_entities=False, load_dtd=False, no_network=True, encoding="utf-8")
    try:
        return etree.fromstring(text.lstrip().encode(), parser)
    except etree.XMLSyntaxError as error:
        cause = error.msg.partition(", line")[0]
        raise ReadError(f"this is not valid XML: {cause}. Download the file again.", error.lineno) from None


def name_of(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def within(element: Element, name: str) -> list[Element]:
    """At any depth, and in any namespace."""
    return list(element.iter(f"{{*}}{name}"))


def text_at(element: Element, path: str) -> str:
    """Of the child at a path like `timePeriod/start`, or "" if there is none."""
    return str(element.findtext("/".join(f"{{*}}{name}" for name in path.split("/"))) or "").strip()


def number_at(element: Element, path: str) -> int:
    text = text_at(element, path)
    if not re.fullmatch(r"-?[0-9]{1,11}", text):
        problem = f"{path} is {text[:60]!r}, but must be a whole number. Download the file again."
        raise ReadError(problem, element.sourceline)
    return int(text)


def value_at(element: Element, path: str) -> float | None:
    text = text_at(element, path)
    if text and not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?", text):
        raise ReadError(f"{path} is {text[:60]!r}, but must be a number. Download the file again.", element.sourceline)
    return float(text) if text else None
