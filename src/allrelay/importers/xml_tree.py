"""Reads XML of bounded size and depth. No entity is expanded, and nothing outside the file is fetched."""

from dataclasses import dataclass, field
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from allrelay.diagnostics import Mistake, Place, Source, limits
from allrelay.importers.sketch import whole_file


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    place: Place
    children: list["Element"] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)

    def all(self, *path: str) -> list["Element"]:
        """Its descendants by that path of tags, in which * stands for any."""
        found = [self]
        for tag in path:
            found = [child for one in found for child in one.children if tag in (child.tag, "*")]
        return found

    def get(self, name: str) -> str:
        """An attribute, or else the text of a child, or else nothing."""
        if name in self.attributes:
            return self.attributes[name].strip()
        return next(("".join(child.texts).strip() for child in self.children if child.tag == name), "")


def read_xml(source: Source) -> Element:
    builder = _Builder(source)
    try:
        builder.parser.feed(source.text[builder.margin :])
        builder.parser.close()
    except DefusedXmlException:
        problem = "this XML declares entities or default attributes, which are not expanded"
        raise Mistake(whole_file(source), problem) from None
    except ParseError as error:
        line = error.position[0] + builder.blank_lines
        problem = f"this is not sound XML: {ErrorString(error.code)}, on line {line}"
        raise Mistake(whole_file(source), problem) from None
    return builder.open[0].children[0]


class _Builder:
    """The target of the parser."""

    def __init__(self, source: Source) -> None:
        self._source, self._count = source, 0
        self.margin = len(source.text) - len(source.text.lstrip())
        self.blank_lines = source.text.count("\n", 0, self.margin)
        self.open = [Element("", {}, whole_file(source))]
        self.parser = DefusedXMLParser(target=self)
        self._expat = self.parser.parser
        # A default is copied into every element, and so could fill the memory as an entity can.
        self._expat.AttlistDeclHandler = self._refuse

    def _refuse(self, *_: object) -> None:
        raise DefusedXmlException

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        line = self._expat.CurrentLineNumber - 1 + self.blank_lines
        start = self._source.line_starts[line] + self._expat.CurrentColumnNumber
        element = Element(tag, attributes, Place(self._source, start, start + len(tag) + 1))
        self._count += 1
        if len(self.open) > limits.NESTING:
            raise Mistake(self.open[0].place, f"this XML nests more than {limits.NESTING} deep, the limit")
        if self._count > limits.XML_ELEMENTS:
            raise Mistake(
                self.open[0].place, f"this has more than {limits.XML_ELEMENTS:,} elements, the limit"
            )
        self.open[-1].children.append(element)
        self.open.append(element)

    def data(self, text: str) -> None:
        if self.open[-1].texts or not text.isspace():
            self.open[-1].texts.append(text)

    def end(self, tag: str) -> None:
        self.open.pop()

    def close(self) -> None:
        """The parser calls this last."""
