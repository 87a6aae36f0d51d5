"""However late the link is in each direction, a fault is never paired with its reclose."""

from hypothesis import assume, given
from hypothesis import strategies as st

from faultloc.analysis.request import Request, line_model
from faultloc.lines.file import load_line
from faultloc.simulator import Case, Fault, Trip, simulate
from faultloc_cli.examples import EXAMPLES
from host.simulator.lines import PLAIN
from ufault.model.measurement import Measurement
from ufault.service.matching import only_partner
from ufault.service.sighting import Sighting

LINE = line_model(PLAIN)
MS = 1_000_000


def sighted(times_ms, shots, ahead_ms=0):
    """Each sighting's message is the number of its shot."""
    return [
        Sighting(LINE, Measurement("S", (times_ms[k] + ahead_ms) * MS, 50, None, [0j] * 6), k)
        for k in sorted(shots)
    ]


@given(
    gaps_ms=st.lists(st.integers(150, 3000), min_size=1, max_size=3),
    delays_ms=st.tuples(st.integers(0, 2000), st.integers(0, 2000)),
    ahead_ms=st.integers(-(10**9), 10**9),
    seen_there=st.sets(st.integers(0, 3), min_size=1),
)
def test_a_pair_is_the_right_one_or_there_is_none(gaps_ms, delays_ms, ahead_ms, seen_there):
    times_ms = [sum(gaps_ms[:k]) for k in range(len(gaps_ms) + 1)]
    assume(max(seen_there) < len(times_ms))
    own, theirs = sighted(times_ms, range(len(times_ms))), sighted(times_ms, seen_there, ahead_ms)
    bounds_ns = ((ahead_ms - delays_ms[0]) * MS, (ahead_ms + delays_ms[1]) * MS)
    for one, other, bounds in ((own, theirs, bounds_ns), (theirs, own, (-bounds_ns[1], -bounds_ns[0]))):
        for ours in one:
            found = only_partner(ours, one, other, bounds)
            assert found is None or found.message == ours.message
            assert found or len(own) > 2 or len(theirs) < len(own)


def test_a_real_fault_is_paired_in_spite_of_the_trips_and_the_reclose_around_it():
    """The dead line rings, and each end makes disturbances of its own from that."""
    line = load_line(EXAMPLES / "line.toml")
    reclose = (Trip(0.06, reclose_s=0.4), Fault("BG", "S-R", 200, 2, time_s=0.3), Trip(0.54))
    case = Case(Fault("AG", "S-R", 60, 2, duration_s=0.1), reclose, cycles_after=45, steps_per_cycle=128)
    request = Request(line, simulate(line, [case])[0])
    own, theirs = ([Sighting(line_model(line), one) for one in request.measured(name)] for name in "SR")
    assert len(own) > 2 and only_partner(own[0], own, theirs, (-800 * MS, 0)) is theirs[0]
    for ours in own:
        for seen in (theirs, theirs[1:]):
            found = only_partner(ours, own, seen, (-800 * MS, 800 * MS))
            assert found is None or abs(found.time_ns - ours.time_ns) < 50 * MS
