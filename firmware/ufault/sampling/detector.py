"""Watches the sliding DFT for inception and clearing. Integers only, and no allocation.

A trigger is any jump in the sums above their recent movement. It is sensitive, since a far terminal
sees little of a resistive fault, and all it does is start a capture. A pick-up says that the disturbance is
a fault: more change than load can make, or an unbalanced one, with a current that rose.

The kernel finds the jumps. This code runs only then, and when it has asked to look again.
Its busiest lines compare in place, because `min` and `max` are slow calls on MicroPython.
"""

from array import array

from ufault.model.measurement import CLEARED, PICKED_UP, SOON_AFTER
from ufault.runtime import TYPE_CHECKING, const, micropython, ptr16, ptr32
from ufault.sampling.dft import (
    ACTIVITY,
    DUE,
    FLOOR,
    JUMPED,
    LEVEL,
    POSITION,
    POSITION_MASK,
    SlidingDft,
    coarse,
)

if TYPE_CHECKING:
    from collections.abc import Callable

    from ufault.model.inputs import Inputs

STEP = const(4)  # the kernel's, in samples
GUARD = const(8)  # a band-limited edge begins this many samples before it can be seen
PRE_FAULT = const(128)
LONGEST = const(256)
SEEN_AFTER = const(24)  # for a fault that made no jump: from its trigger to the look that found it
_RING_ROWS = const(512)  # dft.RING_ROWS: viper looks an imported name up on every use
_LEARNT = const(40)  # a cycle to fill the DFT, and two steps to learn how much its sums move
_REST = const(96)  # for which a line rings after a fault is seen to clear
_STANDING = const(72)  # how far back a capture reaches when no jump announced the fault
# A rise in the largest current counts if it passes the rating divided by one of these.
_PICK_UP_RISE = const(20)
_LARGE_RISE = const(4)


@micropython.viper
def _survey(state_array: object, rated: int) -> int:
    """Twice the largest current as `coarse` shows it, plus 1 if the currents cannot be a healthy line's:
    unbalanced, over twice the rating, or sizeable and lagging by more than 56 degrees."""
    state = ptr32(state_array)
    largest = 0
    least = 1 << 20
    sum_re = 0
    sum_im = 0
    k = 12
    while k > 4:
        k -= 2
        if k > 4:
            i_re = (((state[k] >> 16) & 0xFFFF) ^ 0x8000) - 0x8000
            i_im = (((state[k + 1] >> 16) & 0xFFFF) ^ 0x8000) - 0x8000
            sum_re += i_re
            sum_im += i_im
        a = i_re if k > 4 else sum_re
        b = i_im if k > 4 else sum_im
        a = a if a > 0 else 0 - a
        b = b if b > 0 else 0 - b
        size = (123 * a + 51 * b if a > b else 123 * b + 51 * a) >> 7  # within 4 % of the magnitude
        if k > 4 and size > largest:
            largest = size
        if k > 4 and size < least:
            least = size
    # The loop ends with phase A's current, and with the residual current's size.
    unbalance = size if size > largest - least else largest - least
    a = ((((state[0] >> 16) & 0xFFFF) ^ 0x8000) - 0x8000) >> 2
    b = ((((state[1] >> 16) & 0xFFFF) ^ 0x8000) - 0x8000) >> 2
    power = 3 * (a * i_re + b * i_im)
    reactive = 2 * (b * i_re - a * i_im)
    limit = 2 if reactive > power and reactive > 0 - power else 10
    if 100 * unbalance > 4 * rated + 15 * largest or 5 * largest > limit * rated:
        return 2 * largest + 1
    return 2 * largest


@micropython.viper
def _energy(ring_array: object, channels: int, position: int, count: int) -> int:
    """Σ Δv Δi over the three phases and the last `count` samples, where Δ is against the cycle before.

    A fault in front draws that energy from behind the relay, which makes it negative at every instant.
    Each Δ is under 2^16, so a product is under 2^29 and the sum of 96 under 2^30.
    """
    ring = ptr16(ring_array)
    energy = 0
    while count:
        new = ((position - count) & (_RING_ROWS - 1)) * channels
        old = ((position - count - 32) & (_RING_ROWS - 1)) * channels
        stop = new + 3
        while new < stop:
            energy += ((ring[new] - ring[old]) * ((ring[new + 3] - ring[old + 3]) >> 3) + 32) >> 6
            new += 1
            old += 1
        count -= 1
    return energy


class Detector:
    """`captured(first, trigger, count, flags)` is called when a disturbance's samples are all in the ring."""

    def __init__(self, inputs: "Inputs", dft: SlidingDft, captured: "Callable[..., None]") -> None:
        self._dft, self._state, self._captured = dft, dft.state, captured
        self._before = array("i", [0] * 12)
        volts, amperes = abs(inputs.gains[0]), abs(inputs.gains[3])
        line = inputs.line
        # As `coarse` would show it: half the peak, in counts.
        self._rated = min(int(line.rating_a * 0.7071 / amperes), 1 << 20)
        self._rings = line.compensated
        self.standing: Callable[[], bool] = bool  # whether a fault is on that the currents do not show
        # Every terminal of a tapped line must see a fault, however far off.
        share = 0.002 if len(line.terminals) == 2 else 0.0001
        dft.state[FLOOR] = 16 * int(min(16 + 20 * share * line.phase_v / volts, 1 << 20))
        dft.state[FLOOR + 1] = 16 * int(min(16 + 20 * share * line.rating_a / amperes, 1 << 20))
        self.clear()

    def clear(self) -> None:
        self.picked_up = False  # a fault is being captured
        self.forward = False  # it has picked up, and the fault lies in front: the output pin's level
        self._looked = self._seen = 0  # the last look's position; samples so far, until there are enough
        self._age = -1  # samples from the trigger to the last look, or -1 with no capture running
        self._trigger = self._peak_activity = self._peak = self._least = self._largest_before = 0
        self._abnormal = self._was_abnormal = self._soon_after = self._load_is_back = False
        self._resting = 0  # samples for which a cleared fault may still be dying away

    def look(self) -> int:
        """Call when the kernel says that a look is due. Returns the next sample's number."""
        state = self._state
        position, jumped = state[POSITION], state[JUMPED]
        passed = (position - self._looked) & POSITION_MASK
        self._looked = position
        seen = self._seen + passed
        self._seen = seen if seen < PRE_FAULT + STEP else PRE_FAULT + STEP
        if self._resting:
            self._resting = self._resting - passed if self._resting > passed else 0
        if self._seen <= _LEARNT:
            self._learn()
        elif self._age >= 0:
            self._follow(passed, jumped)
        elif self._resting:
            self._rest()
        elif jumped:
            self._begin()
        elif position & 255 == _STANDING:
            self._supervise()
        if self._seen < _LEARNT or 0 <= self._age <= 32:
            wait = STEP
        elif self._age >= 0:
            wait = min(16, LONGEST - self._age)
        elif self._resting:
            wait = GUARD
        else:
            wait = ((_STANDING - 1 - position) & 255) + 1
        if position + wait > POSITION_MASK:
            wait = POSITION_MASK + 1 - position  # the relay counts the wraps, so look at each
        state[JUMPED], state[DUE] = 0, wait >> 2
        return position

    def finish(self) -> None:
        """The samples have ended."""
        if self._age >= 0:
            self._age += (self._state[POSITION] - self._looked) & POSITION_MASK
            self._end(0, 0)

    def is_capturing(self) -> bool:
        return self._age >= 0

    def rose_far(self) -> bool:
        """Whether a current in this capture rose by half the rating, as a short circuit's does."""
        return 2 * (self._peak - self._largest_before) > self._rated

    def _learn(self) -> None:
        state = self._state
        for kind in range(2):
            level = state[LEVEL + kind] if self._seen == _LEARNT else 0
            state[LEVEL + kind] = max(level, state[ACTIVITY + kind])

    def _rest(self) -> None:
        """Clearing shakes the line and hides a jump. For a while, a new fault shows only in the currents.

        While poles are opening, it takes a large rise. Once the load is back, a pick-up's rise is enough, and
        so are currents that cease to be healthy. A series capacitor rings so much that only a quarter of the
        last fault's current counts.
        """
        survey = _survey(self._state, self._rated)
        largest, abnormal = survey >> 1, survey & 1 == 1
        self._seen = min(self._seen, _REST - GUARD)  # the next capture's load must not reach the last fault
        if largest < self._least:
            self._least = largest
        rise = largest - self._least
        left_the_load = self._load_is_back and (abnormal or _PICK_UP_RISE * rise > self._rated)
        plainly_rose = left_the_load or _LARGE_RISE * rise > self._rated
        if not abnormal:
            self._load_is_back = 4 * largest > 3 * self._largest_before
        if 4 * rise > self._peak or (plainly_rose and not self._rings):
            self._begin()
            self._largest_before, self._resting, self._soon_after = self._least, 0, True
            self._age = SEEN_AFTER

    def _supervise(self) -> None:
        """Catches a fault that was there before the first sample, or grew too slowly to trigger."""
        was = self._abnormal
        self._abnormal = _survey(self._state, self._rated) & 1 == 1 or self.standing()
        if self._abnormal and not was:
            self._begin()
            self._age, self._trigger = _STANDING, 0

    def _begin(self) -> None:
        state = self._state
        self._age, self._trigger = STEP, self._seen - STEP
        self._was_abnormal = self._soon_after = False
        self._peak_activity, self._peak = state[ACTIVITY + 1], 0
        self._largest_before, self._abnormal = _survey(state, self._rated) >> 1, True
        for k in range(12):
            self._before[k] = coarse(state, k)

    def _follow(self, passed: int, jumped: int) -> None:
        self._age = age = self._age + passed
        activity = self._state[ACTIVITY + 1]
        if age <= 32 + STEP:
            if activity > self._peak_activity:
                self._peak_activity = activity
        elif jumped and activity > 4 * self._peak_activity and (age > LONGEST // 2 or not self.picked_up):
            # Something far larger has begun. A fault that grows stays in one capture while there is room.
            self._end(STEP + GUARD, 0)
            self._begin()
            return
        survey = _survey(self._state, self._rated)
        largest, before = survey >> 1, self._largest_before
        if largest > self._peak:
            self._peak = largest
        peak = self._peak
        if not self.picked_up and _PICK_UP_RISE * (largest - before) > self._rated:
            self._decide(age > 32 and survey & 1 == 1)
        if age > 32 and survey & 1 and 2 * largest > 3 * before:
            self._was_abnormal = True
        # Cleared: the current has fallen most of the way back. A saturated CT seldom takes away as much.
        # Under heavy load that is less than half, but the currents are healthy again.
        fell = age > 64 and 4 * (largest - before) < peak - before
        healthy_again = self._was_abnormal and survey & 1 == 0
        if fell and self.picked_up and (healthy_again or 2 * largest < peak):
            self._end(0, CLEARED)
            self._resting, self._least, self._load_is_back = _REST, largest, False
        elif age >= LONGEST:
            self._end(0, 0)

    def _decide(self, abnormal: bool) -> None:
        # `change` is a peak value, so the rating is 2 * rated here.
        a, b, c = self._dft.change(3), self._dft.change(4), self._dft.change(5)
        if abnormal or 3 * max(abs(a), abs(b), abs(c)) > 4 * self._rated or 3 * abs(a + b + c) > self._rated:
            self.picked_up, self.forward = True, self._is_in_front()

    def _is_in_front(self) -> bool:
        """Phasors need most of a cycle. Until then, the samples themselves tell."""
        count = self._age + GUARD
        if count < 32:
            return _energy(self._dft.ring, self._dft.channels, self._state[POSITION], count) < 0
        return self._torque() < 0

    def _torque(self) -> int:
        """Re Σ ΔV (Z ΔI)*, with Z at 63 degrees. A fault in front makes ΔV = -Zs ΔI, and this negative.
        The shifts keep each product under 2^29."""
        state, before, torque = self._state, self._before, 0
        for phase in range(3):
            k = 2 * phase
            v_re, v_im = coarse(state, k) - before[k], coarse(state, k + 1) - before[k + 1]
            i_re, i_im = coarse(state, k + 6) - before[k + 6], coarse(state, k + 7) - before[k + 7]
            torque += (v_re >> 2) * ((i_re - 2 * i_im) >> 2) >> 3
            torque += (v_im >> 2) * ((i_im + 2 * i_re) >> 2) >> 3
        return torque

    def _end(self, spare: int, flags: int) -> None:
        count = self._trigger + self._age
        first = (self._state[POSITION] - count) & POSITION_MASK
        flags |= PICKED_UP * self.picked_up | SOON_AFTER * self._soon_after
        self._captured(first, self._trigger, count - spare, flags)
        self._age, self.picked_up, self.forward = -1, False, False
