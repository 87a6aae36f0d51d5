"""The table of words that the elements work on. Each look runs a row of stages over it:

    phasors → frequency → supervision → overcurrent, distance, earth fault → timers

On a Pico, one attribute costs as much as five lines of viper, so the stages share a table and no objects.
Viper cannot load a negative word, so none is stored. Nor does it know an imported constant, so a stage
repeats the ones that it uses, with an underscore. A test holds the copies against this file.

A size is in quarters of a peak count. An angle is in 65,536ths of a turn, so it wraps by a mask.
An impedance is in 4096ths of a voltage count over a current count. Times are in samples.
"""

from ufault.runtime import const

DEGREE = const(182)
QUARTER_TURN = const(16384)
THIRD_TURN = const(21845)
HALF_TURN = const(32768)
TURN_MASK = const(65535)

# This look.
PASSED = const(0)  # since the last one
NOW = const(1)  # the newest sample's number
PLACE_IN_CYCLE = const(2)  # of the next sample, from 0 to 31
WARMING_UP = const(3)  # looks still to come before the elements may pick up
IS_URGENT = const(4)  # an element may be about to trip, so the next look comes twice as soon

# What the supervision found.
MEMORY_ANGLE = const(5)  # the positive-sequence voltage's, which runs on when that voltage has gone
IS_POLARISED = const(6)  # there is a voltage, or a memory of one
IS_UNBALANCED = const(7)
DIRECTION = const(8)  # for an element that measures the phases
UNBALANCE_DIRECTION = const(9)  # for one that measures the residual or the negative sequence
FORWARD = const(1)
REVERSE = const(2)

LEAST_AMPERES = const(10)
IS_ACB = const(11)  # the phases rotate A, C, B, so the stages see B and C exchanged

# The phasors' sizes. Each set of six has three phases, the residual (3 × zero), positive and negative.
SIZES = const(12)
V_RESIDUAL = const(15)
V1 = const(16)
V2 = const(17)
IA = const(18)  # through a mimic for any line
I_RESIDUAL = const(21)
I1 = const(22)
I2 = const(23)
PLAIN_RESIDUAL = const(27)  # with no mimic
ANGLE = const(18)  # added to a size's place, this gives its angle's

# Each set's real and imaginary parts, plus `PART_OFFSET`. The replica is the currents through the line's own
# mimic, turned by the line's angle, and has only its phases.
PARTS = const(48)
REPLICA_PARTS = const(84)
PART_OFFSET = const(0x200000)
SETS = const(96)  # where each of the four sets' coefficients lie, or 0 if no element needs it
VOLTS = const(0)
AMPERES = const(1)
PLAIN = const(2)
REPLICA = const(3)

# The frequency.
SLIP = const(100)  # its excess over the nominal one, in 65,536ths of that, plus `HALF_TURN`
GAINS = const(101)  # three corrections for it, in 4096ths
LAST_ANGLE = const(104)
LAST_READING = const(105)
AGREEING = const(106)  # readings in a row
KNOWS_FREQUENCY = const(107)

# The supervision's own state.
MEMORY_LEFT = const(108)
VOLTAGE = const(109)  # one of these four
HEALTHY = const(0)
UNEXPLAINED = const(1)
EXPLAINED = const(2)
VT_FAILED = const(3)
UNEXPLAINED_FOR = const(110)
LOAD = const(111)  # the residual, positive and negative currents of the last few cycles

# Thresholds. `building.py` gives their values.
HEALTHY_VOLTS = const(114)  # above it, the voltage needs no memory and no explanation
LOADED_VOLTS = const(115)  # the least that a load leaves
DEAD_VOLTS = const(116)
LEAST_VOLTS = const(117)  # that has an angle
SURE_VOLTS = const(118)  # how far a CVT's transient may put a loop out, times 4096
OVERLOAD_AMPERES = const(119)
LINE_ANGLE = const(120)
LOAD_ANGLE = const(121)  # the most by which a load's current lags
FORWARD_IMPEDANCE = const(122)
NEAR_IMPEDANCE = const(123)  # from which a prompt zone is worth watching closely
K0 = const(124)  # (Z0 - Z1) / 3 Z1 in 256ths, real and imaginary, plus `PART_OFFSET`

# What the distance and inrush stages found. A loop is AG, BG or CG, and then AB, BC or CA.
RELEASED = const(126)  # a bit for each loop that may be measured
EARTH_LOOP = const(127)  # the one faulted phase, or `FIRST_PAIR`
FIRST_PAIR = const(3)
IS_EARTHED = const(128)
MHO = const(129)  # the nearest loop's impedance plus `FAR`, and then that loop
REACTANCE = const(131)  # the same for the quadrilateral
RESISTANCE = const(133)  # the least resistive reach that takes the fault in
FAR = const(0x4000000)
LAST_NEAREST = const(134)
SWING = const(135)
SECOND_HARMONIC = const(136)
COULD_BE_LOAD = const(137)
LAST_AMPERES = const(138)
SWITCHING_FOR = const(139)  # until the DFT's window is clear of a breaker's closing or opening
LOOPS = const(140)  # each one's V and I Z, real and imaginary, plus `LOOP_OFFSET`
LOOP_OFFSET = const(0x800000)

# The timers' results, and the output.
PICKED_UP_BITS = const(164)  # a bit for each element
TRIPPED_BITS = const(165)
TRIPPING_BITS = const(166)  # those that drive the output
OUTPUT = const(167)
PULSE = const(168)
PULSE_LEFT = const(169)
LATCH = const(170)
HAS_NEWS = const(171)  # an element has tripped, or the output has changed

# A ring of changes, which the timers write and the main loop reads. A change is three words: `NOW`, the
# pick-up's sample, and `element << 8 | kind << 4 | phases`.
WRITTEN = const(172)
READ = const(173)
LOST = const(174)
CHANGES = const(175)
CHANGE_WORDS = const(120)

# Where each kind's elements end. The zones come first, from `ELEMENTS`.
ZONES_END = const(295)
OVERCURRENTS_END = const(296)
ELEMENTS_END = const(297)
ELEMENTS = const(298)
ELEMENT_WORDS = const(13)

# An element's words. A measuring stage compares with its levels, and sets `CALLS_FOR` and `PHASES`.
STATE = const(0)
CALLS_FOR = const(1)  # the furthest state that the measurement allows
RESET = const(0)
PICKED_UP = const(1)
TRIPPED = const(2)
NAMED = const(3)  # no state, but a kind of change: a cycle after the pick-up, the phases are certain
PHASES = const(2)  # A, B and C are the bits 1, 2 and 4
EARTH = const(8)
PICK_UP = const(3)
DROP_OFF = const(4)
DELAY = const(5)
ELAPSED = const(6)
PICKED_UP_AT = const(7)
# A zone's.
RESISTIVE_REACH = const(8)
INSIDE = const(9)
OUTSIDE = const(10)
HAS_LEFT = const(11)  # the impedance has swung out again in this disturbance
# An overcurrent element's.
MEASURES = const(8)  # the place of a size, or 0 for the largest phase
LOOKS = const(9)  # a direction, or 0
INRUSH_BLOCK = const(10)  # in 256ths of the fundamental, or 0
RATES = const(11)  # where its curve's table lies, or 0
TRAVEL = const(12)
FULL_TRAVEL = const(0x20000000)
