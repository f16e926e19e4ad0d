"""Small JMRI and TS2 files, and the pieces to make more."""

import json
from xml.sax.saxutils import quoteattr

from allrelay.importers import read_plan
from allrelay.language import read_text
from allrelay.views.control_table import ControlTable


def tag(name, inside="", /, **attributes):
    written = "".join(f" {key.rstrip('_')}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<{name}{written}>{inside}</{name}>\n"


def point(ident, x, y, kind="ANCHOR", **more):
    return tag("positionablepoint", ident=ident, type=kind, x=x, y=y, **more)


def segment(one, other, **more):
    """Each end is an ident, with a space and its type unless it is a point."""
    (first, type1), (second, type2) = ([*end.split(), "POS_POINT"][:2] for end in (one, other))
    return tag(
        "tracksegment",
        ident=f"T{first}{second}",
        connect1name=first,
        type1=type1,
        connect2name=second,
        type2=type2,
        **more,
    )


def panel(*items, name="Main"):
    return tag("LayoutEditor", "".join(items), name=name)


def jmri(*items):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tag("layout-config", "".join(items))}'


def four_legs(element, kind, inside="", **attributes):
    """A junction X whose legs lead to the ends A, B, C and D."""
    corners = {"xcen": 200, "ycen": 100, "xa": 180, "ya": 100, "xb": 186, "yb": 114, "xc": 220, "yc": 100}
    ends = zip("ABCD", (0, 0, 400, 400), (100, 140, 100, 60), strict=True)
    around = (point(leg, x, y) + segment(f"X {kind}_{leg}", leg) for leg, x, y in ends)
    return tag(element, inside, ident="X", **corners, **attributes) + "".join(around)


def slip(kind, machines=("1", "2"), **states):
    """A state is two letters, C for closed and T for thrown."""
    numbers = {"C": "2", "T": "4"}
    paths = (
        tag("-".join(legs), tag("turnout", numbers[one]) + tag("turnoutB", numbers[other]))
        for legs, (one, other) in states.items()
    )
    named = "".join(map(tag, ("turnout", "turnoutB"), machines))
    return jmri(panel(four_legs("layoutSlip", "SLIP", named + tag("states", "".join(paths)), slipType=kind)))


def junction(**turnout):
    """A line from W, with a home signal, through a turnout to E and to a bay."""
    attributes = {"type": "RH_TURNOUT", "turnoutname": "MT12", "blockname": "OS", "continuing": 2} | turnout
    corners = {"xcen": 300, "ycen": 100, "xb": 320, "yb": 100, "xc": 320, "yc": 110}
    return (
        point("W", 0, 100)
        + point("A1", 200, 100, eastboundsignalmast="Home")
        + point("E", 600, 100)
        + point("EB1", 500, 120, "END_BUMPER", westboundsignalmast="Bay stop")
        + tag("layoutturnout", tag("signalCMast", "Bay/2"), ident="TO1", **corners, **attributes)
        + segment("W", "A1", blockname="West")
        + segment("A1", "TO1 TURNOUT_A", blockname="OS")
        + segment("TO1 TURNOUT_B", "E", blockname="East")
        + segment("TO1 TURNOUT_C", "EB1", blockname="Bay")
        + tag("positionablelabel", x=10, y=20, text='To "Lind" & <beyond>')
    )


def bean(kind, system, user="", **more):
    return tag(kind, tag("systemName", system) + tag("userName", user), **more)


TABLES = (
    tag(
        "sensors",
        bean("sensor", "MS1", "os") + bean("sensor", "M2Sbay", inverted="true"),
        class_="x.MqttSensorManagerXml",
    )
    + tag("sensors", bean("sensor", "LS7", "west"), class_="x.LnSensorManagerXml")
    + tag("turnouts", bean("turnout", "MT12", "Mill Jct. 1"), class_="x.MqttTurnoutManagerXml")
    + tag("signalmasts", bean("mqttsignalmast", "IF$mqm:basic:one-low($0004)", "Home"))
    + tag("blocks", bean("block", "IB1", "West") + bean("block", "IB1", "West", length=10_000))
    + tag(
        "layoutblocks",
        bean("layoutblock", "ILB1", "OS", occupancysensor="os", occupiedsense=2)
        + bean("layoutblock", "ILB2", "West", occupancysensor="LS7", occupiedsense=4)
        + bean("layoutblock", "ILB3", "Bay", occupancysensor="M2Sbay", occupiedsense=2),
    )
)
JMRI = jmri(TABLES, panel(junction()))


def item(kind, previous, following, x, y, **more):
    return {
        "__type__": f"{kind}Item",
        "previousTiId": previous,
        "nextTiId": following,
        "x": x,
        "y": y,
        **more,
    }


def line(previous, following, x, y, xf, yf, meters=200, **more):
    return item("Line", previous, following, x, y, xf=xf, yf=yf, realLength=meters, **more)


def ts2_items():
    """From an open end past signal "2, up" and points to a buffer, or over a diamond to another end."""
    return {
        "1": item("End", "2", None, 0, 0),
        "2": line("1", "3", 0, 0, 100, 0),
        "3": item("Signal", "2", "4", 100, 0, name="2, up", signalType="UK_3_ASPECTS"),
        "4": item("Points", "3", "5", 115, 0, reverseTiId="8", xf=-5, yf=0, xn=5, yn=0, xr=5, yr=5),
        "5": line("6", "4", 300, 0, 120, 0),
        "6": item("Signal", "5", "7", 300, 0, name="Stop", signalType="BUFFER"),
        "7": item("End", "6", None, 310, 0),
        "8": line("4", "9", 120, 5, 215, 100, conflictTiId="11"),
        "9": item("End", "8", None, 215, 100, name="South"),
        "10": item("End", "11", None, 0, 50),
        "11": line("10", "12", 0, 50, 300, 50, 600, conflictTiId="8"),
        "12": item("End", "11", None, 300, 50),
        "13": {"__type__": "Place", "name": "MILL", "x": 50, "y": -25},
    }


def ts2(items=None):
    return json.dumps(
        {
            "options": {"title": "Mill"},
            "trackItems": items or ts2_items(),
            "trainTypes": {"A": {"length": 70}},
        },
        indent=1,
    )


def imported(folder, text, *panels):
    (folder / "source").write_text(text, "utf-8")
    return read_plan(folder / "source", panels)


def table(plan):
    return ControlTable(read_text(plan.text))


def notes(plan):
    return "\n".join(note.message for note in plan.notes)
