"""Share settings out between a map and its timetable, which have some keys in common."""

from collections.abc import Mapping
from typing import Any

from lineclear.envs.scenarios.generated_maps import MapSettings
from lineclear.envs.scenarios.saved_maps import SavedMap
from lineclear.envs.scenarios.timetables import TimetableSettings
from lineclear.inputs.config import SettingError, under

SHARED_KEYS = MapSettings.model_fields.keys() & TimetableSettings.model_fields.keys()
"""Those about trains, for which the timetable's values count."""


def map_for(timetable: TimetableSettings, settings: MapSettings) -> MapSettings:
    """The same track, with the timetable's number of trains."""
    return MapSettings.of(settings.model_dump(exclude=SHARED_KEYS) | {"trains": timetable.trains})


def completed(timetable: TimetableSettings, settings: MapSettings) -> TimetableSettings:
    """The timetable with what `generate` says about trains."""
    own = timetable.model_dump(exclude_unset=True)
    handed = settings.model_dump(include=SHARED_KEYS, exclude_unset=True)
    with under("timetable"):
        if twice := own.keys() & handed.keys():
            raise SettingError((min(twice),), "the key is given under generate too")
        return TimetableSettings.of(own | handed)


def changed(
    source: MapSettings | SavedMap, timetable: TimetableSettings | None, changes: Mapping[str, Any]
) -> tuple[MapSettings | SavedMap, TimetableSettings | None]:
    """Both, with each change made to the one whose key it is."""
    if timetable:
        of_track = (
            set()
            if isinstance(source, SavedMap)
            else type(source).model_fields.keys() - SHARED_KEYS
        )
        rest = {key: value for key, value in changes.items() if key not in of_track}
        timetable = TimetableSettings.of(timetable.model_dump() | rest)
        changes = {key: value for key, value in changes.items() if key in of_track}
    if isinstance(source, MapSettings):
        source = MapSettings.of(source.model_dump() | dict(changes))
        source = map_for(timetable, source) if timetable else source
    return source, timetable
