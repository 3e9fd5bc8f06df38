"""The file of a trained agent: an `.npz` archive of plain arrays, with `agent.json` inside it.

Nothing in it is unpickled or run.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from lineclear.envs.learning.episode_arrays import ACTIONS
from lineclear.envs.learning.observations.versions import VERSIONS
from lineclear.inputs.config import Settings
from lineclear.inputs.errors import InputError, brief, located, one_line, unknown_version
from lineclear.inputs.files import read_bytes, write_atomically

FORMAT = "lineclear-agent"
VERSION = 1
FILE_NAME = "agent.npz"
"""The name of the agent in the folder of a training run."""
MAX_BYTES = 512 * 2**20
PATIENCE = 0.2

_HEADER = "agent.json"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ValueError, OverflowError, MemoryError),
)

Array = NDArray[np.float32]


class Header(Settings):
    format: str = FORMAT
    version: int = VERSION
    features: int = 1
    """The version of the default observation that the agent reads."""
    wait_steps: int = Field(ge=1)
    mask_unsafe: bool
    budget: int | None = Field(ge=1)
    patience: float = Field(default=PATIENCE, ge=0, le=1)
    steps: int = Field(ge=0)
    """For how many decisions it has been trained."""
    training: dict[str, Any] = Field({})
    """The config of the run."""


@dataclass(frozen=True)
class AgentFile:
    header: Header
    layers: list[tuple[Array, Array]]
    """The weights and biases of a network from features to actions, with tanh between layers."""
    extras: Mapping[str, Array] = field(default_factory=dict)
    """What else a checkpoint needs to resume training."""

    def save(self, path: Path) -> None:
        arrays = dict(self.extras)
        for number, (weight, bias) in enumerate(self.layers):
            arrays |= {f"weight_{number}": weight, f"bias_{number}": bias}
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:  # a bare ZipInfo has a fixed date
            archive.writestr(zipfile.ZipInfo(_HEADER), self.header.model_dump_json(indent=1))
            for name, array in arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.save(member, array, allow_pickle=False)
        write_atomically(path, content.getvalue())

    @staticmethod
    def load(path: Path) -> "AgentFile":
        """Read an agent, or the agent of a run's folder. Anything wrong raises InputError."""
        path = path / FILE_NAME if path.is_dir() else path
        content = read_bytes(path, MAX_BYTES)
        with located(path):
            try:
                with zipfile.ZipFile(io.BytesIO(content)) as archive:
                    header, arrays = _header_in(archive), _arrays_in(archive)
            except InputError:
                raise
            except _DAMAGE as error:
                raise InputError(f"not a trained agent, or damaged: {one_line(error)}") from None
            return AgentFile(header, _take_layers(arrays, header.features), arrays)


def _header_in(archive: zipfile.ZipFile) -> Header:
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError(f"it unpacks to more than {MAX_BYTES // 2**20} MB")
    data = json.loads(archive.read(_HEADER)) if _HEADER in archive.namelist() else None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError("not an agent that `lineclear train` wrote")
    if data.get("version") != VERSION:
        raise InputError(unknown_version(brief(data.get("version")), VERSION))
    if data.get("features") not in list(VERSIONS):
        cause = unknown_version(brief(data.get("features")), max(VERSIONS))
        raise InputError(f"the observation's {cause}")
    with located(_HEADER):
        return Header.of(data)


def _arrays_in(archive: zipfile.ZipFile) -> dict[str, Array]:
    arrays = {}
    for name in archive.namelist():
        if name.endswith(".npy"):
            array = np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            if getattr(array, "dtype", None) != np.float32 or not np.isfinite(array).all():
                raise InputError(f"{brief(name)} should hold finite 32-bit floats")
            arrays[name.removesuffix(".npy")] = array
    return arrays


def _take_layers(arrays: dict[str, Array], features: int) -> list[tuple[Array, Array]]:
    layers, width = [], len(VERSIONS[features].names)
    for number in takewhile(lambda number: f"weight_{number}" in arrays, count()):
        weight, bias = arrays.pop(f"weight_{number}"), arrays.pop(f"bias_{number}", None)
        if bias is None or bias.ndim != 1 or weight.shape != (len(bias), width):
            raise InputError(f"layer {number} should take {width} inputs, with a bias per output")
        layers.append((weight, bias))
        width = len(bias)
    if width != len(ACTIONS):
        raise InputError(f"the last layer should have {len(ACTIONS)} outputs, not {width}")
    return layers
