"""The numbers of the serial protocol, which docs/protocol.md specifies."""

from ufault.runtime import const

VERSION = const(1)
FIRMWARE = "0.1.0"  # `faultloc deploy` adds a plus and a digest of the sources that it installs

MAX_PIECE_BYTES = const(768)  # data in one frame
MAX_REQUEST_BYTES = const(16384)
MAX_ROWS = const(128)  # samples in one SAMPLES request, and in the reply to WAVEFORM

# Requests, from the host.
HELLO = const(0x01)
MORE = const(0x02)
CONFIGURE = const(0x10)
START = const(0x11)
SAMPLES = const(0x12)
FINISH = const(0x13)
PHASORS = const(0x14)
REPORT = const(0x15)
HEALTH = const(0x16)
MESSAGE = const(0x17)
PROBE = const(0x18)
TRIPS = const(0x19)
INSTALL = const(0x20)
SETTINGS = const(0x21)
CLOCK = const(0x22)
EVENTS = const(0x23)
READ_EVENT = const(0x24)
RESUME = const(0x25)
WAVEFORM = const(0x26)
RESET_TRIP = const(0x27)

# Frames between two relays.
PEER_BEAT = const(0x40)
PEER_PHASORS = const(0x41)
PEER_ACK = const(0x42)
PEER_PIECE = const(0x43)
FAST_BAUD = const(115200)  # on a slower link, the relays take turns
SLOWEST_BAUD = const(1200)

# Answers, from the relay.
ANSWER_BIT = const(0x80)
ACK = const(0x80)
NAK = const(0x81)
CLOSED = const(0x82)
DONE = const(0x90)
REFUSED = const(0x91)
FAILED = const(0x92)
