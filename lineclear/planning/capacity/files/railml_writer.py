"""Writing a new layout into the user's railML file. All other text stays as it is."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple
from xml.sax.saxutils import quoteattr

from lineclear.inputs.phrases import counted, listed
from lineclear.planning.capacity.files.railml_reader import DETECTORS, is_main_signal
from lineclear.planning.capacity.files.railml_tracks import track_elements
from lineclear.planning.capacity.files.xml_document import Document, Element
from lineclear.planning.capacity.station.layout import Detector, Layout
from lineclear.planning.capacity.station.network import Network, Spot

_INDENT = "  "
_COMES_AFTER = {
    "ocsElements": ("trackDescr", "trackTopology", "trackElements"),
    "trainDetectionElements": ("signals",),
}
"""The siblings that the schema puts before a new element."""


class _New(NamedTuple):
    tag: str
    attributes: Mapping[str, Any]
    children: Sequence["_New"] = ()


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


def free_ids(document: Document, prefix: str) -> Iterator[str]:
    """Ids that nothing in the file has or refers to."""
    taken = {text.upper() for each in document.root.all() for text in each.attributes.values()}
    return (name for number in count(1) if (name := f"{prefix}{number}") not in taken)


def named(document: Document, network: Network, layout: Layout) -> Layout:
    """The layout with a detector at each signal, and with new ids in the file's order."""
    tracks = {track.id: number for number, track in enumerate(track_elements(document))}

    def place_in_file(spot: Spot) -> tuple[int, float]:
        track, pos, _ = network.position(spot)
        return tracks[track], pos

    signals = sorted(layout.signals, key=lambda signal: place_in_file(signal.spot))
    spots = {each.spot for each in signals} | {each.spot for each in layout.detectors}
    return Layout(
        tuple(s._replace(id=id) for s, id in zip(signals, free_ids(document, "S"), strict=False)),
        tuple(map(Detector, free_ids(document, "D"), sorted(spots, key=place_in_file))),
    )


def with_layout(document: Document, network: Network, layout: Layout) -> bytes:
    """The file, as UTF-8, with `layout` in place of its main signals and its detectors."""
    edits = [_removal(document, element) for element in _replaced(document)]
    signals = [
        each.to_dict(network) | {"type": "main", "sight": each.sight} for each in layout.signals
    ]
    detectors = [each.to_dict(network) for each in layout.detectors]
    for track in track_elements(document):
        lists = (
            _New("signals", {}, _on_track(track, "signal", signals)),
            _New("trainDetectionElements", {}, _on_track(track, "trainDetector", detectors)),
        )
        if filled := [each for each in lists if each.children]:
            edits += _merged(document, track, [_New("ocsElements", {}, filled)])
    source, written, done = document.source, [], 0
    for start, end, text in sorted(edits, key=lambda edit: edit[:2]):
        written += [source[done:start], text.encode()]
        done = max(done, end)
    return b"".join([*written, source[done:]]).replace(b"\n", document.newline)


def stale_references(document: Document) -> list[str]:
    """A warning if elements that are kept refer to signals or detectors that are replaced."""
    gone = list(_replaced(document))
    ids, inside = {each.get("id") for each in gone} - {""}, {e for each in gone for e in each.all()}
    tags = [
        element.tag
        for element in document.root.all()
        for attribute, value in element.attributes.items()
        if attribute.lower().endswith("ref") and value in ids and element not in inside
    ]
    if not tags:
        return []
    where = listed(dict.fromkeys(tags), 4)
    return [f"the new file keeps {counted(len(tags), 'reference')} to the old layout, in {where}"]


def _replaced(document: Document) -> Iterator[Element]:
    for track in track_elements(document):
        yield from filter(is_main_signal, track.all("signal"))
        yield from track.all(*DETECTORS)


def _on_track(track: Element, tag: str, objects: Sequence[dict[str, Any]]) -> list[_New]:
    return [
        _New(tag, {key: value for key, value in each.items() if key != "track"})
        for each in sorted(objects, key=lambda each: each["pos"])
        if each["track"] == track.id
    ]


def _removal(document: Document, element: Element) -> _Edit:
    """The element goes, and so does the line that it begins."""
    indent = _indent_of(document, element)
    return _Edit(element.start - (0 if indent is None else len(indent) + 1), element.end, "")


def _merged(document: Document, parent: Element, additions: Sequence[_New]) -> Iterator[_Edit]:
    """Put `additions` into `parent`, and into those of its lists that are there already."""
    tag = document.start_tag(parent)
    name, indent = tag[1].decode(), _indent_of(document, parent) or ""
    prefix = name.removesuffix(parent.tag)
    inner = (parent.children and _indent_of(document, parent.children[0])) or indent + _INDENT
    if tag.end() == parent.end:
        text = "".join(_text(new, prefix, inner) for new in additions)
        yield _Edit(parent.end - len("/>"), parent.end, f">{text}\n{indent}</{name}>")
        return
    for new in additions:
        if new.children and (existing := parent.child(new.tag)):
            yield from _merged(document, existing, new.children)
        else:
            earlier = _COMES_AFTER.get(new.tag, ())
            at = max((each.end for each in parent.children if each.tag in earlier), default=0)
            at = at or tag.end()
            yield _Edit(at, at, _text(new, prefix, inner))


def _text(new: _New, prefix: str, indent: str) -> str:
    attributes = "".join(f" {key}={_quoted(value)}" for key, value in new.attributes.items())
    if not new.children:
        return f"\n{indent}<{prefix}{new.tag}{attributes}/>"
    inside = "".join(_text(child, prefix, indent + _INDENT) for child in new.children)
    return f"\n{indent}<{prefix}{new.tag}>{inside}\n{indent}</{prefix}{new.tag}>"


def _quoted(value: str | float) -> str:
    return quoteattr(value if isinstance(value, str) else f"{value:.6f}".rstrip("0").rstrip("."))


def _indent_of(document: Document, element: Element) -> str | None:
    """The space before an element that begins a line."""
    found = re.search(
        rb"\n([ \t]*)\Z", document.source[max(0, element.start - 200) : element.start]
    )
    return found[1].decode() if found else None
