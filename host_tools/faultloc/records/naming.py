"""Which channels form three-phase sets, by their names and phase fields. New spellings go in the tables."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from faultloc.records.record import Record, Terms
from faultloc.records.units import CURRENT, VOLTAGE, quantity

# Patterns whose group is the phase, each with its letters for A, B and C. The likeliest come first.
_PHASE_PATTERNS = (
    (r"(?<![A-Z])[VUI][ _-]?L?([ABC])(?![ABC])[A-Z]?(?![A-Z])", "ABC"),  # VA, Ua, IAW, ILA, VAN; not VAB
    (r"(?<![A-Z])[VUI]L([123])(?![0-9])", "123"),
    (r"(?<![A-Z])L([123])(?![0-9])", "123"),
    (r"(?<![A-Z])([ABC])(?![A-Z])", "ABC"),  # Phase A voltage, A相电流
    (r"(?<![A-Z])[VUI][ _-]?([RST])[NEG]?(?![A-Z])", "RST"),
    (r"(?<![A-Z])[VUI][ _-]?([RYB])[NEG]?(?![A-Z])", "RYB"),
    (r"(?<![A-Z])[VUI]([123])[NEG]?(?![0-9A-Z])", "123"),
)
# Names that differ only in these letters are a set too: BUSA, BUSA-LINEA, Vabc:1, Iж.
_PHASE_LETTERS = ("ABC", "RST", "RYB", "RWB", "UVW", "ЖЗК", "123")
_PHASE_FIELDS = ("ABC", "123", "RST", "RYB", "UVW", "ЖЗК")
_PHASE_FIELD = re.compile(r"(?:L|PH(?:ASE)? ?)?(\w)[相상]?(?:[-_]?[NEG0])?")
_CYRILLIC_LOOKALIKES = str.maketrans("АВС", "ABC")
_LONE_LOOKALIKES = re.compile(r"(?<![А-Я])[АВС]{1,2}(?![А-Я])")
_NOT_A_WAVEFORM = re.compile(
    r"\b(MAG|MAGNITUDE|ANGLE|ANG|RMS|I?DIFF?|I?BIAS|I?REST|I?STAB|THD|HARM\w*|SEQ\w*)\b|^D(IZ|V)[ABC]$|^IDL\d"
)
_BETWEEN_PHASES = re.compile(
    r"(?<![A-Z])(?:[VU] ?)?(A-?[BC]|B-?[CA]|C-?[AB])(?![A-Z])"
    r"|(?<![A-Z])[VU] ?(R-?[SYT]|S-?[TR]|T-?[RS]|Y-?[BR]|B-?R)(?![A-Z])"
    r"|(?<![A-Z])(?:[VU] ?L?|L)(1-?L?[23]|2-?L?[31]|3-?L?[12])(?![0-9])"
)
_REMOTE = re.compile(r"\bREM(OTE)?\d?\b|^V:.*-")  # the latter is across one of ATP's branches
_RESIDUAL = re.compile(
    r"3 ?[X*]?I_?[0OО]|(?<![A-Z])I[ _]?([0OО]|[NEGR]|EE|NS|RES|SEF|SEN|GND)(?![A-Z0-9])"
    r"|RESIDUAL|NEUTRAL|EARTH|GROUND|CORE.?BAL|CBCT|ZERO.?SEQ|[零영][序相상]|ТТНП"
)
_RESIDUAL_FIELDS = ("N", "0", "E", "G")
_BARE_ZERO_SEQUENCE = re.compile(r"^[^3]*((?<![A-Z])I[ _]?[0OО]|ZERO.?SEQ)")
_EARTH_RETURN = re.compile(r"(?<![A-Z])I[ _]?EE?(?![A-Z])")
_KIND_MARK = re.compile(
    r"^[VC]:|(?<![A-Z])[VUI][ _]?L?\?|^[VUEI](ABC)?|(?<= )[VUI]_"
    r"|VOLTAGE|CURRENT|PHASE|[电電][压圧壓流]|전[압류]|[相상]"
)


@dataclass(frozen=True)
class PhaseSet:
    """Phases A, B and C of one quantity, as indices into a record's channels. With CTs on two phases there
    are two indices, and `phases` says whose they are."""

    kind: str
    indices: tuple[int, ...]
    place: str = ""  # what the names share beside the quantity: G1 in VA_G1
    circuit: str = ""
    plain: bool = False  # named VA, Ub or IL3 and nothing more, as relays name the line that they protect
    remote: bool = False
    phases: tuple[int, ...] = (0, 1, 2)

    def member(self, phase: int) -> int | None:
        return self.indices[self.phases.index(phase)] if phase in self.phases else None

    def terms(self) -> list[Terms]:
        """Each phase as a sum of channels. One that has no CT is minus the other two."""
        others = tuple((-1, index) for index in self.indices)
        return [others if (index := self.member(phase)) is None else ((1, index),) for phase in range(3)]

    def is_at(self, place: str) -> bool:
        """A branch's name holds both of its nodes, but one letter is in too many names to count."""
        place = _letters(place.upper())
        return bool(place) and (place == self.place or (len(place) > 1 and place in self.place))

    def goes_with(self, other: PhaseSet) -> bool:
        voltages, currents = (self, other) if self.kind == VOLTAGE else (other, self)
        return currents.is_at(voltages.place) or (len(self.circuit) > 1 and self.circuit == other.circuit)


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


def _name(record: Record, index: int) -> str:
    name = record.channels[index].name.upper()
    return _LONE_LOOKALIKES.sub(lambda found: found[0].translate(_CYRILLIC_LOOKALIKES), name)


def waveform_kinds(record: Record) -> dict[int, str]:
    """The kind of each channel that may be a voltage or current waveform, by its index."""
    return {
        index: found.kind
        for index, channel in enumerate(record.channels)
        if (found := quantity(channel)) and not _NOT_A_WAVEFORM.search(_name(record, index).replace("_", " "))
    }


def line_to_line(record: Record) -> list[int]:
    """The voltages that are between two phases.

    A pair in a name counts only beside a like name with another pair: "AC voltage L1" has none.
    """
    voltages = [index for index, kind in waveform_kinds(record).items() if kind == VOLTAGE]
    between = {i for i in voltages if _BETWEEN_PHASES.fullmatch(record.channels[i].phase.upper())}
    alike: dict[str, dict[int, str]] = {}
    for index in voltages:
        name = _name(record, index).replace("_", " ")
        pairs = list(_BETWEEN_PHASES.finditer(name))
        if pairs and not name.startswith("V:") and not re.search(r"\b[VU][ABC]N?\b(?!-)", name):
            rest = re.sub(r"\d", "", name[: pairs[-1].start()] + name[pairs[-1].end() :])
            alike.setdefault(rest, {})[index] = pairs[-1][0]
    return sorted(between.union(*(pairs for pairs in alike.values() if len(set(pairs.values())) > 1)))


def phase_sets(record: Record) -> list[PhaseSet]:
    """Every three-phase set of phase quantities, in the record's order."""
    kinds = waveform_kinds(record)
    between = line_to_line(record)
    free = {index: _name(record, index) for index in kinds if index not in between}
    sets = []
    for labels in _labellings(record, free):
        groups: dict[tuple[str, str], dict[int, int]] = {}
        for index, shared, phase in labels:
            group = groups.setdefault((kinds[index], shared), {})
            group[phase] = index
            if len(group) == 3 and all(member in free for member in group.values()):
                indices = tuple(group.pop(phase) for phase in range(3))
                sets.append(_phase_set(record, kinds[index], indices, [free.pop(i) for i in indices]))
    return sorted(sets, key=lambda found: found.indices)


def phase_pairs(record: Record, sets: list[PhaseSet]) -> list[PhaseSet]:
    """Among the currents that are in none of `sets`, those that are named as two phases of one."""
    free = _loose_currents(record, sets)
    pairs = []
    for labels in _labellings(record, free) if len(free) > 1 else ():
        groups: dict[str, dict[int, int]] = {}
        for index, shared, phase in labels:
            groups.setdefault(shared, {})[phase] = index
        for group in groups.values():
            phases = tuple(sorted(group))
            indices = tuple(group[phase] for phase in phases)
            if len(set(indices)) == len(indices) == 2 and all(index in free for index in indices):
                found = _phase_set(record, CURRENT, indices, [free.pop(index) for index in indices])
                pairs.append(replace(found, phases=phases))
    return sorted(pairs, key=lambda found: found.indices)


def residuals(record: Record, currents: list[PhaseSet], own: set[int]) -> list[int]:
    """The channels that are named as the residual of the phase currents `own`, among sets of `currents`."""

    def is_ours(index: int) -> bool:
        """A residual belongs to the set that it is named after, or else to the nearest one before it."""
        name, circuit = _letters(_name(record, index)), record.channels[index].circuit

        def kinship(found: PhaseSet) -> tuple[int, bool, bool, int]:
            named = len(found.place) if len(found.place) > 1 and found.place in name else 0
            return named, found.circuit == circuit, found.indices[0] < index, -abs(found.indices[0] - index)

        return not currents or not own.isdisjoint(max(currents, key=kinship).indices)

    return [
        index
        for index, name in _loose_currents(record, currents).items()
        if (_RESIDUAL.search(name) or record.channels[index].phase.upper() in _RESIDUAL_FIELDS)
        and index not in own
        and is_ours(index)
    ]


def may_be_a_third(record: Record, index: int) -> bool:
    """I0 is the zero sequence to some makers, and three times it to others."""
    return bool(_BARE_ZERO_SEQUENCE.search(_name(record, index)))


def may_be_reversed(record: Record, index: int) -> bool:
    """IE, the earth current, is often counted as it returns, and so is minus the phases' sum."""
    return bool(_EARTH_RETURN.search(_name(record, index)))


def _loose_currents(record: Record, sets: list[PhaseSet]) -> dict[int, str]:
    taken = {index for found in sets for index in found.indices}
    kinds = waveform_kinds(record)
    return {i: _name(record, i) for i, kind in kinds.items() if kind == CURRENT and i not in taken}


def _labellings(record: Record, free: dict[int, str]) -> Iterator[list[tuple[int, str, int]]]:
    """Ways to label the channels still free, each with (its index, what its set shares, its phase).

    Names go first, since they tell apart the sets that the phase fields alone would mix.
    """
    circuits = [channel.circuit for channel in record.channels]
    for by_circuit in (True, False):
        for pattern, letters in _PHASE_PATTERNS:
            matches = [(i, found) for i, name in free.items() if (found := re.search(pattern, name))]
            yield [(i, _stem(m) + circuits[i] * by_circuit, letters.index(m[1])) for i, m in matches]
    yield _by_letters(free, _PHASE_LETTERS[0])
    # Some recorders number each input, as in F1-IA, F2-IB.
    for pattern, letters in _PHASE_PATTERNS:
        matches = [(i, found) for i, name in free.items() if (found := re.search(pattern, name))]
        yield [(i, re.sub(r"\d+", "", _stem(m)), letters.index(m[1])) for i, m in matches]
    for letters in _PHASE_FIELDS:
        for by_circuit in (True, False):
            fields = ((i, record.channels[i].phase.upper().translate(_CYRILLIC_LOOKALIKES)) for i in free)
            matches = [
                (i, m) for i, field in fields if (m := _PHASE_FIELD.fullmatch(field)) and m[1] in letters
            ]
            yield [(i, circuits[i] * by_circuit, letters.index(m[1])) for i, m in matches]
    for letters in _PHASE_LETTERS[1:]:
        yield _by_letters(free, letters)


def _stem(match: re.Match[str]) -> str:
    return match.string[: match.start(1)] + "?" + match.string[match.end(1) :]


def _by_letters(free: dict[int, str], letters: str) -> list[tuple[int, str, int]]:
    """Labels for every way that one letter of a name, or the same one at two nodes, may be its phase."""
    labels = []
    for index, name in free.items():
        name = name.translate(_CYRILLIC_LOOKALIKES)
        for phase, letter in enumerate(letters):
            places = list(islice((i for i in reversed(range(len(name))) if name[i] == letter), 6))
            if letter.isdigit():  # only a vector's index, as in Vabc:1, since IN101 to IN103 are no set
                places = [i for i in places[:1] if re.fullmatch(r"\D\d\W*", name[max(i - 1, 0) :])]
            for masked in {(first, second) for first in places for second in places if first <= second}:
                stem = "".join("?" if i in masked else character for i, character in enumerate(name))
                labels.append((index, stem, phase))
    return labels


def _phase_set(record: Record, kind: str, indices: tuple[int, ...], names: list[str]) -> PhaseSet:
    shared = "".join(letters[0] if len(set(letters)) == 1 else "?" for letters in zip(*names, strict=False))
    plain = bool(re.fullmatch(r"[VUI][ _]?L?\?[NEG]?", shared))
    circuit = record.channels[indices[0]].circuit
    place = _letters(_KIND_MARK.sub("", shared)).replace("BUSBAR", "BUS")
    return PhaseSet(kind, indices, place, circuit, plain, bool(_REMOTE.search(names[0])))
