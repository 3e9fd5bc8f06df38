"""Opening a station in either format, which is told by the content."""

from pathlib import Path

from lineclear.inputs.errors import InputError
from lineclear.inputs.files import read_bytes, read_text
from lineclear.planning.capacity.constants import MOST_STATION_BYTES
from lineclear.planning.capacity.files.railml_reader import read_railml
from lineclear.planning.capacity.files.text_infrastructure import SYMBOLS, read_infrastructure
from lineclear.planning.capacity.files.text_routes import ListedRoutes
from lineclear.planning.capacity.files.tokens import Tokens
from lineclear.planning.capacity.files.xml_document import Document, decoded
from lineclear.planning.capacity.station.station import Station


def load_station(path: Path, routes: Path | None = None) -> Station:
    found = _open(path)
    if isinstance(found, Document):
        if routes is not None:
            raise InputError(f"{path}: routes are derived from railML, so leave out --routes")
        return read_railml(found)
    infrastructure = read_infrastructure(found)
    if routes is None:
        raise InputError(f"{path}: a station in the text format needs its routes, with --routes")
    tokens = Tokens(read_text(routes, MOST_STATION_BYTES), routes, SYMBOLS)
    table = ListedRoutes(tokens, infrastructure)
    network, layout = infrastructure.network, infrastructure.layout
    return Station(str(path), network, layout, table, table.open_ends, table.warnings)


def load_railml(path: Path) -> Document:
    found = _open(path)
    if not isinstance(found, Document):
        raise InputError(f"{path}: signals are placed in railML only, and this is the text format")
    return found


def _open(path: Path) -> Document | Tokens:
    content = read_bytes(path, MOST_STATION_BYTES)
    text = decoded(content, path)
    if text.lstrip().startswith("<"):
        return Document(content, path)
    tokens = Tokens(text, path, SYMBOLS)
    if tokens.sees("vehicle", "movement", "timing"):
        raise InputError(f"{path}: this is a usage file; give the station first")
    if not tokens.sees("node", "linear", "switch", "boundary"):
        raise tokens.error("this is neither railML nor an infrastructure in the text format")
    return tokens
