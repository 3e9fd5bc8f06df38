"""The seeds of a config: a list, or a range with both ends included."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from lineclear.inputs.config import Settings
from lineclear.inputs.errors import InputError, brief

MAX_SEEDS = 10_000

_Seed = Annotated[int, Field(ge=0, lt=2**32)]


class _SeedRange(Settings):
    first: _Seed = Field(alias="from")
    to: _Seed


def _spelled_out(seeds: object) -> list[object]:
    if isinstance(seeds, Mapping):
        ends = _SeedRange.of(seeds)
        if ends.first > ends.to:
            raise InputError(f"from, {ends.first}, is above to, {ends.to}")
        seeds = range(ends.first, ends.to + 1)
    if not isinstance(seeds, list | tuple | range):
        raise InputError(f"should be like [1, 2, 3] or {{from: 1, to: 10}}, not {brief(seeds)}")
    if len(seeds) > MAX_SEEDS:
        raise InputError(f"there are {len(seeds):,}; the limit is {MAX_SEEDS:,}")
    return list(seeds)


def _distinct(seeds: list[int]) -> list[int]:
    for seed, count in Counter(seeds).most_common(1):
        if count > 1:
            raise InputError(f"the seed {seed} is given twice")
    return seeds


Seeds = Annotated[
    list[_Seed], Field(min_length=1), BeforeValidator(_spelled_out), AfterValidator(_distinct)
]
