"""Small stations and scenarios, written in the files' own formats and read back."""

from pathlib import Path

from lineclear.planning.capacity.files.railml_reader import read_railml
from lineclear.planning.capacity.files.usage import usage_from
from lineclear.planning.capacity.files.xml_document import Document
from lineclear.planning.capacity.results import CapacityResult
from lineclear.planning.capacity.verification.verdicts import verify
from lineclear.solving.budget import Budget


def element(tag, inside="", **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{tag}{written}>{inside}</{tag}>" if inside else f"<{tag}{written}/>"


def signal(id, pos, dir="up", **more):
    return element("signal", id=id, pos=pos, dir=dir, **more)


def detector(pos, id=None):
    return element("trainDetector", id=id or f"d{pos}", pos=pos)


def post(id, pos):
    return element("stopPost", id=id, pos=pos)


def limit(pos, metres_a_second, dir="up"):
    return element("speedChange", pos=pos, dir=dir, vMax=metres_a_second * 3.6)


def switch(id, pos, orientation):
    course = "left" if orientation == "outgoing" else "right"
    names = {"id": f"{id}-a", "ref": f"{id}-b"}
    branch = element("connection", **names, orientation=orientation, course=course)
    return element("switch", branch, id=id, pos=pos)


def track(id, length, begin, end, *objects):
    """An end is None, the name of an open end, "w:" for the branch of the switch w, or a joint.

    The two ends of the joint j are "j:a" and "j:b".
    """

    def ending(name):
        if name is None:
            return element("bufferStop")
        if ":" not in name:
            return element("openEnd", id=name)
        joint, side = name.split(":")
        own, other = ("a", "b") if side == "a" else ("b", "a")
        return element("connection", id=f"{joint}-{own}", ref=f"{joint}-{other}")

    def listed(tag, *kinds):
        chosen = [each for each in objects if each[1:].split()[0] in kinds]
        return element(tag, "\n".join(chosen)) if chosen else ""

    ends = element("trackBegin", ending(begin), pos=0) + element(
        "trackEnd", ending(end), pos=length
    )
    equipment = (
        listed("signals", "signal")
        + listed("trainDetectionElements", "trainDetector")
        + listed("stopPosts", "stopPost")
    )
    parts = (
        element("trackTopology", ends + listed("connections", "switch", "crossing")),
        element("trackElements", listed("speedChanges", "speedChange")),
        element("ocsElements", equipment) if equipment else "",
    )
    return element("track", "\n".join(parts), id=id)


def railml(*tracks):
    inside = element("infrastructure", element("tracks", "\n".join(tracks)))
    return element("railml", inside, xmlns="http://www.railml.org/schemas/2013")


def line(*objects, length=2000):
    return railml(track("line", length, "west", "east", *objects))


def loop(main=(), side=()):
    """
             ┌──── side, 600 m ────┐
    west ────┴─────────────────────┴──── east
            700                  1300   2000
    """
    switches = switch("w1", 700, "outgoing"), switch("w2", 1300, "incoming")
    return railml(
        track("main", 2000, "west", "east", *switches, *main),
        track("side", 600, "w1:", "w2:", *side),
    )


def signalled_loop():
    """With 500 m between the signals of each track."""
    entries = signal("A", 500), signal("B", 1500, "down")
    return loop(
        main=(*entries, signal("N1", 1250), signal("M1", 750, "down"), post("p1", 1100)),
        side=(signal("N2", 550), signal("M2", 50, "down"), post("p2", 400)),
    )


def balloon(*objects):
    """
    gate ───────┬──────┐  1500 m in all, and the switch at 500
                └──────┘
    """
    return railml(track("line", 1500, "gate", "w:", switch("w", 500, "outgoing"), *objects))


def usage(*trains, timings="", length=100, figures="accel 1 brake 1 maxspeed 20"):
    """A train is its visits, as in "west p1,p2:30 east". They are named a0, a1, ..., b0, ..."""
    lengths = length if isinstance(length, list) else [length] * len(trains)
    text = ""
    for letter, visits, metres in zip("abcdefghijklmnop", trains, lengths, strict=False):
        text += f"vehicle {letter} length {metres} {figures}\nmovement {letter} {{\n"
        for number, visit in enumerate(visits.split()):
            places, _, wait = visit.partition(":")
            text += f"  visit #{letter}{number} [{places}]{wait and ' wait '}{wait}\n"
        text += "}\n"
    return text + "".join(f"timing {each}\n" for each in timings.split(",") if each)


CROSSING = {"timings": "a0 b1, b0 a1"}
OVERTAKING = {"timings": "a0 b0, b1 a1"}


def station_of(text):
    return read_railml(Document(text.encode(), "station.railml"))


def scenario_of(text, station):
    return usage_from(text, Path("traffic.usage"), station)


def verified(station_text, usage_text, budget=None):
    station = station_of(station_text)
    scenario = scenario_of(usage_text, station)
    verdict, reason, timetable = verify(station, scenario, Budget(budget))
    return CapacityResult(verdict, reason, station, scenario, timetable)


def saved(folder, station_text, *usage_texts):
    """The station's path, and a list of the usages' paths."""
    (folder / "in.railml").write_text(station_text, encoding="utf-8")
    usages = [folder / f"u{number}.usage" for number in range(len(usage_texts))]
    for path, text in zip(usages, usage_texts, strict=True):
        path.write_text(text, encoding="utf-8")
    return folder / "in.railml", usages
