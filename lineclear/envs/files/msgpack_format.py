"""Read the msgpack files that Flatland wrote up to version 2.1, and still loads."""

from typing import Any

# Importing Flatland gives `msgpack.unpackb` a hook that can call `pickle.loads`. This one has none.
from msgpack.fallback import unpackb

from lineclear.envs.files.allow_list import FROM_FLATLAND_2, array_from, number_type
from lineclear.inputs.errors import InputError


def unpack(content: bytes) -> Any:
    """The file's value, with tuples for lists, as Flatland's loader expects."""
    try:
        saved = unpackb(
            content, use_list=False, raw=True, strict_map_key=False, object_hook=_mapping
        )
    except InputError:
        raise
    except Exception:
        raise InputError("a msgpack file that is damaged or cut short") from None
    if saved.get("agents") and "agents_static" not in saved:
        raise InputError(FROM_FLATLAND_2)
    return saved


def _mapping(packed: dict[Any, Any]) -> Any:
    """A dict with text for keys, or the number or array that msgpack-numpy wrote as a dict."""
    fields = {_text(key): value for key, value in packed.items()}
    if "nd" not in fields:
        return fields
    code = "O" if fields.get("kind") else str(_text(fields["type"]))
    kind = number_type(code.lstrip("<|="))
    array = array_from(fields["data"], kind, fields["shape"] if fields["nd"] else (), "C")
    return array if fields["nd"] else array.item()


def _text(value: Any) -> Any:
    return value.decode() if isinstance(value, bytes) else value
