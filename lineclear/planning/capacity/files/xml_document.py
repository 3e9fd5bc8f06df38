"""XML from strangers, with each element's place in the text, so that an edit keeps the rest."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from types import SimpleNamespace
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from lineclear.inputs.errors import InputError, brief
from lineclear.inputs.files import text_from
from lineclear.planning.capacity.constants import MOST_XML_ELEMENTS

_DECLARED_ENCODING = r"""(\s*<\?xml[^>]*?encoding\s*=\s*["'])([\w.-]+)"""
_START_TAG = re.compile(rb"""<([^\s/>]+)(?:[^>"']|"[^"]*"|'[^']*')*>""")
_DEEPEST = 100


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    """Without its namespace."""
    attributes: dict[str, str]
    line: int
    start: int
    """Where it begins in the document's bytes."""
    end: int = 0
    children: list["Element"] = field(default_factory=list)

    def get(self, attribute: str) -> str:
        """The value without surrounding space; empty if there is none."""
        return self.attributes.get(attribute, "").strip()

    @property
    def id(self) -> str:
        return self.get("id") or self.get("name")

    def child(self, tag: str) -> "Element | None":
        return next(iter(self.children_named(tag)), None)

    def children_named(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def all(self, *tags: str) -> Iterator["Element"]:
        """This element and those inside it that have one of `tags`, or any if none is given."""
        waiting = [self]
        while waiting:
            element = waiting.pop()
            if not tags or element.tag in tags:
                yield element
            waiting += reversed(element.children)


class Document:
    """`source` is the text as UTF-8 with `\\n` line ends, and `newline` is what the file had."""

    def __init__(self, content: bytes, file: object) -> None:
        self.content, self.file = content, file
        self.newline = b"\r\n" if b"\r" in content else b"\n"
        text = decoded(content, file)
        self._skipped_lines = text[: len(text) - len(text.lstrip())].count("\n")
        text = text.lstrip().rstrip("\x1a\0")
        declared = re.match(_DECLARED_ENCODING, text)
        if declared and declared[2].lower() != "utf-8":
            text = f"{declared[1]}UTF-8{text[declared.end() :]}"
        self.source = text.encode()
        self._open = [Element("", {}, 0, 0)]
        self._elements = 0
        self._parse()
        self.root = self._open[0].children[0]

    def error(self, element: Element, cause: str) -> InputError:
        named = f"{element.tag} {brief(element.id)}" if element.id else element.tag
        return InputError(f"{self.file}, line {element.line}: {named}: {cause}")

    def start_tag(self, element: Element) -> re.Match[bytes]:
        """Its group 1 is the element's name with any prefix."""
        found = _START_TAG.match(self.source, element.start)
        assert found is not None
        return found

    def _parse(self) -> None:
        parser = DefusedXMLParser(target=SimpleNamespace(start=self._start, end=self._end))
        self._expat = parser.parser
        try:
            parser.feed(self.source)
            parser.close()
        except ParseError as error:
            line, column = error.position
            place = f"{self.file}, line {line + self._skipped_lines}, column {column + 1}"
            raise InputError(f"{place}: not valid XML: {ErrorString(error.code)}") from None
        except DefusedXmlException:
            raise InputError(f"{self.file}: XML that declares entities is not read") from None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        line = self._expat.CurrentLineNumber + self._skipped_lines
        element = Element(tag.rpartition("}")[2], attributes, line, self._expat.CurrentByteIndex)
        if len(self._open) > _DEEPEST:
            raise self.error(element, f"the XML is nested over the limit of {_DEEPEST} levels")
        self._elements += 1
        if self._elements > MOST_XML_ELEMENTS:
            raise self.error(
                element, f"the XML is over the limit of {MOST_XML_ELEMENTS:,} elements"
            )
        self._open[-1].children.append(element)
        self._open.append(element)

    def _end(self, _tag: str) -> None:
        element = self._open.pop()
        start = self.start_tag(element)
        if start[0].endswith(b"/>"):
            element.end = start.end()
        else:
            element.end = self.source.index(b">", self._expat.CurrentByteIndex) + 1


def decoded(content: bytes, file: object) -> str:
    """A declared encoding counts unless the bytes are UTF-8, as editors leave it stale."""
    declared = re.match(_DECLARED_ENCODING.encode(), content)
    if declared and not declared[2].lower().startswith(b"utf"):
        try:
            content.decode()
        except UnicodeDecodeError:
            with suppress(LookupError, UnicodeError):
                content = content.decode(declared[2].decode()).encode()
    return text_from(content, str(file))
