"""Simulated cases: drawn from a seed, or on a grid."""

from __future__ import annotations

import bisect
import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import NamedTuple

from faultloc.errors import InputError
from faultloc.files.toml_table import suggestion
from faultloc.lines.line import EARTHINGS, Line
from faultloc.records.recordings import check_terminal
from faultloc.simulator import FAULT_TYPES, Case, Fault, Feeder, Source, check_case, feeder, simulate
from faultloc.simulator.sources import assumptions
from faultloc_hil.campaign.axes import read_axis, read_place
from faultloc_hil.campaign.conditions import BREAKERS, FAR_ENDS, FAULTS, FEEDER_FAULTS, with_conditions
from faultloc_hil.campaign.disturbances import COLD_LOAD, DISTURBANCES, Spot, can_happen
from faultloc_hil.campaign.effects import EFFECTS, with_effects
from faultloc_hil.campaign.trials import Trial
from faultloc_hil.campaign.truth import inception_of, truth_of

MAX_CASES = 1_000_000
_BATCH = 32  # enough to share the solver's overhead, and little to hold or to lose


class _Conditions(NamedTuple):
    """`earthing` is None for the line file's."""

    fault: str
    breakers: str
    far_end: str
    earthing: str | None


def _words(option: str, text: str, every: Sequence[str], others: Sequence[str] = ()) -> list[str]:
    known = {name.casefold(): [name] for name in (*every, *others)} | {"all": list(every)}
    chosen = []
    for word in filter(None, map(str.strip, text.split(","))):
        if word.casefold() not in known:
            raise InputError(f"{option}: {word!r:.40} is not known. {suggestion(word, [*every, *others])}")
        chosen += known[word.casefold()]
    return list(dict.fromkeys(chosen))


def _fork(random: Random, purpose: str) -> Random:
    """Draws that leave those of `random` as they are, so that conditions change no fault and no effect."""
    return Random(f"{purpose}:{copy.copy(random).random()}")


def _refuse(options: dict[str, str | None], reason: str) -> None:
    for option, text in options.items():
        if text:
            raise InputError(f"{option} {reason}. Leave it out.")


class Sweep:
    """The arguments are the command's options, as text. With `grid`, each range gives that many points and
    every combination is a case. Otherwise case n depends on `seed` and n alone. With `settings_sheet`,
    faults are simulated on `line` as it is, and located on `line.averaged()`."""

    def __init__(
        self,
        line: Line,
        cases: int = 100,
        seed: int = 1,
        grid: int | None = None,
        types: str = "all",
        at: Sequence[str] = (),
        ohm: str = "0..50",
        angle_deg: str | None = None,
        load_angle_deg: str | None = None,
        effects: str = "",
        terminals: str | None = None,
        faults: str = "",
        breakers: str = "",
        far_end: str = "",
        settings_sheet: bool = False,
        earthing: str = "",
        load_percent: str | None = None,
        detuning_percent: str | None = None,
    ) -> None:
        if grid is not None and not 2 <= grid <= 1000:
            raise InputError(f"--grid is {grid}. Give from 2 to 1000 points for each range.")
        self.line, self._seed, self._grid = line, seed, grid
        self._relays_line = line.averaged() if settings_sheet else line
        self._effects = _words("--effects", effects, EFFECTS)
        options = (
            ("--faults", faults, FEEDER_FAULTS if line.radial else FAULTS),
            ("--breakers", breakers, BREAKERS),
            ("--far-end", far_end, FAR_ENDS),
        )
        chosen = [_words(option, text, [*known]) or [next(iter(known))] for option, text, known in options]
        earthings: Sequence[str | None] = _words("--earthing", earthing, EARTHINGS)
        self._conditions = list(
            itertools.starmap(_Conditions, itertools.product(*chosen, earthings or [None]))
        )
        self._terminals = [name.strip() for name in terminals.split(",")] if terminals else [*line.terminals]

        # Each option's text, then its default at random and on a grid.
        ranges: dict[str, tuple[str | None, str, str]] = {
            "ohm": (ohm, ohm, ohm),
            "angle_deg": (angle_deg, "0..360", "0,90"),
        }
        if line.radial:
            _refuse(
                {"--far-end": far_end, "--load-angle-deg": load_angle_deg},
                "needs a second terminal, which a radial feeder lacks",
            )
            if "coil" not in (earthings or [line.earthing]):
                _refuse({"--detuning-percent": detuning_percent}, "is for a coil-earthed feeder")
            ranges["load_percent"] = (load_percent, "30..120", "100")
            ranges["detuning_percent"] = (detuning_percent, "-10..10", "5")
        else:
            of_feeders = {
                "--earthing": earthing,
                "--load-percent": load_percent,
                "--detuning-percent": detuning_percent,
            }
            _refuse(of_feeders, "is for a feeder, whose line file has radial = true")
            ranges["load_angle_deg"] = (load_angle_deg, "-20..20", "-10")
        self._axes = {
            name: read_axis("--" + name.replace("_", "-"), text or (on_grid if grid else at_random))
            for name, (text, at_random, on_grid) in ranges.items()
        }
        self._points = {name: axis.points(grid or 2) for name, axis in self._axes.items()}
        self._choose_places(_words("--types", types, FAULT_TYPES, [*DISTURBANCES]), at)
        self._count = self._spots_first_cases[-1] * len(self._conditions) if grid else cases
        self._check()

    def _choose_places(self, types: list[str], at: Sequence[str]) -> None:
        """A lateral takes only the types that it has the conductors for."""
        line, whole = self.line, "5%..95%" if self._grid else "0%..100%"
        if not types:
            raise InputError(f"--types names no type. Give all, or some of {','.join(FAULT_TYPES)}.")
        if COLD_LOAD in types and not line.radial:
            raise InputError(f"--types: {COLD_LOAD} is for a feeder, whose line file has radial = true.")
        self._places = [read_place(line, text, whole) for text in at or [s.name for s in line.sections]]
        self._types_at = {
            name: [kind for kind in types if can_happen(line, kind, name)] for name, _ in self._places
        }
        self._types = [kind for kind in types if any(kind in there for there in self._types_at.values())]
        if not self._types:
            raise InputError(
                f"--types: {self._places[0][0]} has no conductors for {types[0]}. "
                "Give other types, or another --at."
            )
        self._spots = [(name, km) for name, axis in self._places for km in axis.points(self._grid or 2)]
        for_each_type = math.prod(map(len, self._points.values()))
        counts = (for_each_type * len(self._types_at[name]) for name, _ in self._spots)
        self._spots_first_cases = list(itertools.accumulate(counts, initial=0))

    def _check(self) -> None:
        if not 1 <= self._count <= MAX_CASES:
            option = "--grid" if self._grid else "--cases"
            raise InputError(f"{option} makes {self._count:,} cases. Ask for 1 to {MAX_CASES:,}.")
        for name in self._terminals:
            check_terminal(self.line, name)
        if len(set(self._terminals)) < len(self._terminals):
            raise InputError("--terminals names a terminal twice. Give each once.")
        if self.line.radial and min(self._axes["load_percent"].values) < 0:
            raise InputError(
                "--load-percent is negative, and a radial feeder exports nothing. Give 0 or more."
            )
        # Each limit is on one value, so the extremes stand for every case.
        for extreme, conditions in itertools.product((min, max), self._conditions):
            others = {name: extreme(axis.values) for name, axis in self._axes.items()}
            for place, axis in self._places:
                kind = next(kind for kind in FAULT_TYPES if can_happen(self.line, kind, place))
                spot = place, extreme(axis.values)
                check_case(self.line, self._build(Random(0), kind, spot, others, conditions))

    def assumptions(self) -> list[str]:
        """A sentence for each thing that the simulator must guess in some of the cases."""
        cases = (
            with_conditions(
                self.line, Case(feeder=Feeder(earthing=earthing)), Random(0), fault, breakers, far_end
            )
            for fault, breakers, far_end, earthing in self._conditions
        )
        return list(dict.fromkeys(note for case in cases for note in assumptions(self.line, case)))

    def __len__(self) -> int:
        return self._count

    def number(self, name: str) -> int:
        last = self._count if self._grid else MAX_CASES
        if not (name.isdecimal() and len(name) < 10 and 1 <= int(name) <= last):
            raise InputError(f"--replay: there is no case {name!r:.40}. Give a number from 1 to {last:,}.")
        return int(name) - 1

    def case(self, number: int) -> Case:
        random = Random(f"{self._seed}:{number}")
        return self._on_the_grid(number, random) if self._grid else self._at_random(number, random)

    def _on_the_grid(self, number: int, random: Random) -> Case:
        combination, rest = divmod(number, self._spots_first_cases[-1])
        index = bisect.bisect_right(self._spots_first_cases, rest) - 1
        spot, types = self._spots[index], self._types_at[self._spots[index][0]]
        rest, kind = divmod(rest - self._spots_first_cases[index], len(types))
        values = {}
        for name, points in self._points.items():
            rest, step = divmod(rest, len(points))
            values[name] = points[step]
        return self._build(random, types[kind], spot, values, self._conditions[combination])

    def _at_random(self, number: int, random: Random) -> Case:
        kind = self._types[number % len(self._types)]
        places = [(name, axis) for name, axis in self._places if kind in self._types_at[name]]
        place, distances = places[int(random.random() * len(places))]
        spot = place, distances.draw(random)
        values = {name: axis.draw(random) for name, axis in self._axes.items()}
        combination = _fork(random, "conditions").randrange(len(self._conditions))
        return self._build(random, kind, spot, values, self._conditions[combination])

    def _build(
        self, random: Random, kind: str, spot: Spot, values: dict[str, float], conditions: _Conditions
    ) -> Case:
        line = self.line
        first, *others = line.terminals
        sources = {first: Source()} | {name: Source(angle_deg=values["load_angle_deg"]) for name in others}
        case = Case(sources=sources, feeder=self._feeder(values, conditions.earthing))
        if kind in DISTURBANCES:
            case = DISTURBANCES[kind](line, case, spot, random)
        else:
            case = replace(case, fault=Fault(kind, *spot, values["ohm"], values["angle_deg"]))
        details = _fork(random, "details")
        case = with_conditions(line, case, details, conditions.fault, conditions.breakers, conditions.far_end)
        return with_effects(line, case, self._effects, random) if self._effects else case

    def _feeder(self, values: dict[str, float], earthing: str | None) -> Feeder:
        if not self.line.radial:
            return Feeder()
        load_mw = float(f"{feeder.load_mw(self.line, Case()) * values['load_percent'] / 100:.4g}")
        if (earthing or self.line.earthing) != "coil":
            return Feeder(load_mw, earthing)
        return Feeder(load_mw, earthing, detuning_percent=values["detuning_percent"])

    def _for_the_relay(self, earthing: str | None) -> Line:
        return replace(self._relays_line, earthing=earthing) if earthing else self._relays_line

    def trials(self, numbers: Sequence[int]) -> Iterator[Trial]:
        for first in range(0, len(numbers), _BATCH):
            cases = {number: self.case(number) for number in numbers[first : first + _BATCH]}
            for (number, case), made in zip(cases.items(), simulate(self.line, cases.values()), strict=True):
                records = {name: made[name] for name in self._terminals}
                truth, inception = truth_of(self.line, case), inception_of(self.line, case, records)
                yield Trial(
                    str(number + 1), self._for_the_relay(case.feeder.earthing), records, truth, inception
                )

    def setups(self) -> list[tuple[Line, int]]:
        earthings = dict.fromkeys(one.earthing for one in self._conditions)
        return [(self._for_the_relay(earthing), len(self._terminals)) for earthing in earthings]

    def files(self) -> list[Path]:
        return []

    def identity(self) -> str:
        drawn = (self._seed, self._grid, self._types, self._places, self._axes, sorted(self._effects))
        return repr((self.line, self._relays_line, self._terminals, drawn, self._conditions))
