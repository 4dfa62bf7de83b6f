"""XML that expands nothing, fetches nothing and has a bounded shape."""

from typing import NamedTuple, NoReturn
from xml.parsers import expat

from olocqs.trajectory.errors import InputError

MAX_BYTES = 64 * 2**20
MAX_DEPTH = 64
MAX_ELEMENTS = 500_000


class Element(NamedTuple):
    """An element and the line on which it starts. Only a `<param>` keeps its text, in pieces."""

    tag: str
    attributes: dict[str, str]
    children: list[Element]
    line: int
    text: list[str]

    def find_all(self, tag: str) -> list[Element]:
        return [child for child in self.children if child.tag == tag]

    def find(self, tag: str) -> Element | None:
        return next((child for child in self.children if child.tag == tag), None)


def parse_xml(text: str, source: str) -> Element:
    """The root element. Prefixes stay in the names, so one that is not declared does no harm."""
    parser = expat.ParserCreate()
    document = text.lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(document))
    opened, count = [Element("", {}, [], 0, [])], 0

    def refuse(reason: str) -> NoReturn:
        raise InputError(f"{source}, line {parser.CurrentLineNumber + skipped_lines}: {reason}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if len(opened) > MAX_DEPTH:
            refuse(f"elements are nested over {MAX_DEPTH} deep")
        if count > MAX_ELEMENTS:
            refuse(f"there are over {MAX_ELEMENTS:,} elements")
        element = Element(tag, attributes, [], parser.CurrentLineNumber + skipped_lines, [])
        opened[-1].children.append(element)
        opened.append(element)

    def keep(piece: str) -> None:
        if opened[-1].tag == "param":
            opened[-1].text.append(piece)

    def declare(*_: object) -> None:
        refuse("XML entities and attribute defaults are not expanded; write the values out")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.CharacterDataHandler, parser.buffer_text = keep, True
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = declare
    try:
        parser.Parse(document, True)
    except expat.ExpatError as error:
        raise InputError(
            f"{source}, line {error.lineno + skipped_lines}: this is not well-formed XML "
            f"({expat.ErrorString(error.code)})"
        ) from None
    return opened[0].children[0]
