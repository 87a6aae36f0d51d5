"""What the travelling waves' checks can find, in words."""

from __future__ import annotations

from faultloc.result import Finding

# These say why the waves give no place.
REFUSALS = {
    "no-front": (
        "its wave record shows no sharp front with {lead_us:.0f} µs of quiet before it. The fault may have "
        "begun near a voltage zero, or outside the record; give the ordinary records too"
    ),
    "wave-clock": (
        "{seen}. So a clock is wrong, or these are two events; check both recorders' time sources, and the "
        "line's length and its units"
    ),
    "wave-through": (
        "the ends' currents stepped opposite ways, as for a wave that passes through, and nothing confirms "
        "{place}. The fault may be outside, with a clock wrong; check the clocks and the CTs' polarity, or "
        "give the ordinary records"
    ),
    "wave-undated": (
        "the wave records have no date, and no echoes show that they share a clock; export them with their "
        "time stamps, as COMTRADE"
    ),
    "wave-outside": (
        "the wave came here first, and took the line's whole {travel_us:.0f} µs to the other end. {meaning}"
    ),
    "wave-branch": (
        "the waves came from the tap {node} or from its branch, which has no front to time; give that end's "
        "wave record, or the ordinary records"
    ),
    "wave-one-end": (
        "one end's waves cannot place a fault, since an echo does not say where it turned{echoes}; give the "
        "far end's wave record, or ordinary records that give a place"
    ),
    "no-echo": "no one echo stands out within the impedance's search, so the place is the impedance's",
    "wave-no-fault": (
        "the waves came from {place}, but the ordinary records show no fault on the line. Lightning may have "
        "struck without a flashover, or the fault is on a circuit alongside"
    ),
    "wave-differs": (
        "the waves give {waves} and the impedance {impedance}. {taken}; check the clocks and the line data, "
        "and that the records are of one fault"
    ),
}
WARNINGS = {
    "wave-length": (
        "the echoes make the line {seen_km:.1f} km long, and its file {length_km:.1f} km. The place is the "
        "same share of the file's length, and the search allows for the difference; check the length"
    ),
    "wave-zone": "its wave recorder's clock is {hours:g} h from {other}'s, which was taken as a time zone",
    "wave-polarity": (
        "the ends' currents stepped opposite ways, as for a wave that passes through; check the CTs' "
        "polarity, and the clocks"
    ),
    "wave-at-bus": (
        "the fault is too near this end for the waves' timing to rule out its bus; the ordinary records do"
    ),
    "wave-speed": (
        "the speed in the cable {sections} is only a typical one, which widens the search; give its "
        "wave_speed_m_per_us"
    ),
    "wave-echo": (
        "placed by the echo after {delay_us:.0f} µs, which fits the impedance's search. If nothing is found "
        "there, it was another line's echo: go on to the rest of that search"
    ),
}
# The ordinary records' checks raise this code too.
LINE_DATA = "line-data"
_DOUBTS = {
    LINE_DATA: (
        "the waves' echoes make the line about {seen_km:.0f} km long, and its file {length_km:.1f} km, so no "
        "distance can be trusted; check the length and its units (miles or kilometres), any cable that the "
        "file leaves out, and that the records are of one fault"
    ),
}


def finding(code: str, terminal: str | None = None, **values: object) -> Finding:
    text = (REFUSALS | WARNINGS | _DOUBTS)[code].format(**values)
    return Finding(code, terminal, f"{terminal}: {text}" if terminal else text)
