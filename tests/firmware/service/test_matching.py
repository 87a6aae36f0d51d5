"""However late the link is in each direction, a fault is never paired with its reclose."""

from hypothesis import assume, given
from hypothesis import strategies as st

from faultloc.analysis.request import line_model
from host.simulator.lines import PLAIN
from ufault.model.measurement import Measurement
from ufault.service.matching import Sighting, only_partner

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
            found = only_partner(ours, one, other, bounds, LINE)
            assert found is None or found.message == ours.message
            assert found or len(own) > 2 or len(theirs) < len(own)
