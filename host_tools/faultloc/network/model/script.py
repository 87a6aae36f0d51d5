"""Runs an OpenDSS script for its circuit alone.

A model is a program that can start others, load libraries and write files. So OpenDSS never sees its text.
Each line is read here, and only the commands, options and properties known to build a circuit are written
out afresh for it, with full names and no variables. Redirect and Compile are followed here too.
"""

from __future__ import annotations

import tempfile
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from opendssdirect import DSSException, dss

from faultloc.files.contents import decode, read_bytes
from faultloc.network.errors import ModelError
from faultloc.network.model.plant_models import with_built_in_model
from faultloc.network.model.syntax import ScriptError, Word, in_full, named, read_words, written

_LIMIT_BYTES = 100_000_000
_MOST_NESTING = 20
_MOST_FILES = 10_000
_MOST_NUL_SHARE = 0.05  # editors leave a stray NUL, where a binary file has many
_LEAST_ITERATIONS = 100

# Commands that are passed on, other than those that edit an object, with the names of their arguments.
_COMMANDS = {
    "open": "object term cond",
    "close": "object term cond",
    "select": "element terminal",
    "enable": "object",
    "disable": "object",
    "setkvbase": "bus kvll kvln",
    "setbusxy": "bus x y",
    "reconductor": "line1 line2 linecode geometry editstring nphases",
    "remove": "elementname keepload editstring",
    "reset": "what",
    "reduce": "meter",
    "interpolate": "meter",
    "rotate": "angle",
    "allocateloads": "",
    "buildy": "",
    "calcvoltagebases": "",
    "clear": "",
    "clearall": "",
    "init": "",
    "makebuslist": "",
    "makeposseq": "",
    "reprocessbuses": "",
    "setloadandgenkv": "",
}
_NAMING_AN_OBJECT = ("open", "close", "select", "enable", "disable")
_EDITED_BY = {"reconductor": "line", "remove": "load"}
# Not Mode: setting it resets every control, which closes open ties, and a year's study would take minutes.
# Not LongLineCorrection: lines are corrected in conductors.py, which must not happen twice.
_OPTIONS = (
    "%growth algorithm allocationfactors allowduplicates basefrequency bus cfactors cktmodel controlmode "
    "defaultbasefrequency earthmodel frequency genmult keeplist keepload loadmodel loadmult maxcontroliter "
    "maxiterations miniterations neglectloady numallociterations pricesignal reduceoption terminal tolerance "
    "voltagebases year zmag zonelock"
)
_DATA_FILES = ("csvfile", "pqcsvfile", "sngfile", "dblfile")
_ARRAY_FILES = ("file", "dblfile", "sngfile")


@cache
def properties() -> dict[str, dict[str, bool]]:
    """Class -> its properties in order -> whether each is passed on."""
    table = tomllib.loads(files(__package__).joinpath("properties.toml").read_text("utf-8"))
    return {kind: {p.lstrip("!"): p[0] != "!" for p in names.split()} for kind, names in table.items()}


@contextmanager
def solved(path: Path) -> Iterator[tuple[Any, dict[str, str]]]:
    """A private OpenDSS engine in this process that holds the model's power flow, and what `run` returns."""
    engine = new_engine()
    with confined(), tempfile.TemporaryDirectory() as scratch:
        yield engine, run(engine, path, scratch)
        engine.Basic.ClearAll()


@contextmanager
def confined() -> Iterator[None]:
    """These four hold for the whole process, so the caller's own use of OpenDSS gets them back."""
    basic = dss.Basic
    switches = (basic.AllowChangeDir, basic.AllowDOScmd, basic.AllowEditor, basic.AllowForms)
    before = [switch() for switch in switches]
    try:
        for switch in switches:
            switch(False)
        yield
    finally:
        for switch, value in zip(switches, before, strict=True):
            switch(value)


def new_engine() -> Any:
    with confined():  # or it would change directory
        return dss.NewContext()


def run(
    engine: Any, path: Path, scratch: str, report: Callable[[str], None] = lambda place: None
) -> dict[str, str]:
    """Builds and solves the model, within `confined`. `report` is told each command's place before it runs.

    Returns each line's stated `units`, which OpenDSS forgets when its impedances are given after them.
    """
    engine.Basic.DataPath(scratch)
    script = _Script(engine, report)
    script.run(path, 0)
    report(f"{path}, in the power flow")
    _solve(engine, path)
    return script.units


def _solve(engine: Any, path: Path) -> None:
    if not engine.Basic.NumCircuits():
        raise ModelError(f"{path}: defines no circuit. Name the master file, which has `New Circuit`.")
    try:
        iterations = max(_LEAST_ITERATIONS, engine.Solution.MaxIterations())
        _solve_afresh(engine, [Word("maxiterations", str(iterations))])
        cause = "" if engine.Solution.Converged() else "it does not converge"
    except DSSException as error:
        cause = _first_sentence(error)
    if cause:
        raise ModelError(f"{path}: the power flow does not solve: {cause}. Make it solve in OpenDSS first.")


def _solve_afresh(engine: Any, options: list[Word]) -> None:
    """Without Init, a bus that was added since the last solution starts from whatever the memory held."""
    engine.Text.Command("Init")
    engine.Text.Command(f"Solve {written(options)}")


def _first_sentence(error: Exception) -> str:
    # A long report names the element only under this heading.
    text = str(error.args[-1]).rpartition("Error Description:")[2].strip()
    return " ".join(text.split("\n")[0].split())[:200].rstrip(".")


def _find(folder: Path, name: str) -> Path:
    """Models are written on Windows, with backslashes and no care for case."""
    path = folder
    for part in Path(name.strip().replace("\\", "/")).parts:
        try:
            if not (path / part).exists():
                part = next((p.name for p in path.iterdir() if p.name.lower() == part.lower()), part)
        except (OSError, ValueError):
            pass
        path /= part
    return path


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    text = decode(read_bytes(path, _LIMIT_BYTES, ModelError))
    if text.count("\0") > 1 + _MOST_NUL_SHARE * len(text):
        raise ModelError(f"{path}: this is not text. Name an OpenDSS script.")
    in_comment = False
    for number, line in enumerate(text.replace("\0", " ").split("\n"), 1):
        if in_comment or line.lstrip().startswith("/*"):
            in_comment = "*/" not in line
        else:
            yield number, line.strip()


class _Script:
    def __init__(self, engine: Any, report: Callable[[str], None]) -> None:
        self._engine, self._send, self._report = engine, engine.Text.Command, report
        listed = engine.Executive
        self._commands = [listed.Command(k + 1).lower() for k in range(listed.NumCommands())]
        self._options = [listed.Option(k + 1).lower() for k in range(listed.NumOptions())]
        self._folder = Path()
        self._files = 0
        self._variables: dict[str, str] = {}
        # The object that a continuation line edits. OpenDSS is always told it by name.
        self._kind = self._name = ""
        self.units: dict[str, str] = {}

    def run(self, path: Path, depth: int) -> None:
        self._files += 1
        if depth > _MOST_NESTING or self._files > _MOST_FILES:
            raise ModelError(f"{path}: redirects without end. Remove the Redirect that leads back to it.")
        self._folder = path.absolute().parent
        for number, line in _lines(path):
            place = f"{path}, line {number}"
            try:
                if words := read_words(line, self._variables):
                    self._report(place)
                    self._execute(words[0], words[1:], depth)
            except (DSSException, ScriptError) as error:
                raise ModelError(f"{place}: {_first_sentence(error)}. Correct the model.") from None

    def _execute(self, first: Word, rest: list[Word], depth: int) -> None:
        if first.name:  # as in Line.a.length=2
            target, _, name = first.name.rpartition(".")
            if target:
                self._select(target)
            self._edit("edit", [first._replace(name=name), *rest])
            return
        command = in_full(first.value.lower(), self._commands)
        argument = rest[0].value if rest else ""
        if not command:
            raise ScriptError(f"OpenDSS has no command {first.value!r:.40}")
        if command in ("new", "edit", "batchedit"):
            self._select(argument)
            self._edit(command, rest[1:])
        elif command in ("more", "m", "~"):
            self._edit("edit", rest)
        elif command in ("set", "solve"):
            self._set(command, rest)
        elif command == "var":
            self._variables.update((word.name, word.value) for word in rest)
        elif command in ("redirect", "compile"):
            folder, path = self._folder, _find(self._folder, argument)
            self.run(path if path.suffix or path.exists() else path.with_suffix(".dss"), depth + 1)
            self._folder = folder if command == "redirect" else self._folder
        elif command == "cd":
            self._folder = _find(self._folder, argument)
        elif command in ("buscoords", "latlongcoords"):
            if _find(self._folder, argument).is_file():  # only a plot needs them
                self._send(f"{command} {self._data_file(Word('', argument))}")
        elif command in _COMMANDS:
            self._pass_on(command, rest)

    def _select(self, target: str) -> None:
        """With no class, a name is of the last one used."""
        kind, dot, name = target.partition(".")
        kind, name = (kind.lower(), name) if dot else (self._kind, target)
        if not name or kind not in (*properties(), "circuit"):
            raise ScriptError(f"{target!r:.40} is not an object of a known class, as Line.name is")
        self._kind, self._name = kind, name

    def _edit(self, command: str, words: list[Word]) -> None:
        if not self._name:
            raise ScriptError("there is no object to edit yet")
        target = Word("", f"{self._kind}.{self._name}")
        if self._kind == "circuit":  # whose properties are its source's
            self._kind, self._name = "vsource", "source"
            target = target if command == "new" else Word("", "vsource.source")
        words = self._properties(self._kind, words)
        self._send(f"{command} {target} {written(words)}")
        for word in words if self._kind == "line" else ():
            if word.name in ("units", "like"):
                value = word.value.lower()
                units = value if word.name == "units" else self.units.get(f"line.{value}", "none")
                self.units[target.value.lower()] = units

    def _properties(self, kind: str, words: list[Word]) -> list[Word]:
        known = properties()[kind]
        words = [with_built_in_model(kind, word) for word in named(words, list(known), kind)]
        return [self._with_files(word) for word in words if known[word.name]]

    def _with_files(self, word: Word) -> Word:
        """With the full path of any file that it reads, as in csvfile=a.csv or mult=(file=a.csv col=2)."""
        if word.name in _DATA_FILES:
            return self._data_file(word)
        source, *options = (read_words(word.value, {}) if "=" in word.value else None) or [Word("", "")]
        if source.name and (name := in_full(source.name, _ARRAY_FILES)):
            inner = [self._data_file(Word(name, source.value)), *named(options, ("column", "header"), name)]
            return word._replace(value=written(inner))
        return word

    def _data_file(self, word: Word) -> Word:
        path = _find(self._folder, word.value)
        if not path.is_file():
            raise ScriptError(f"there is no file {str(path)!r}")
        return Word(word.name, str(path), True)

    def _set(self, command: str, words: list[Word]) -> None:
        kept = []
        for word in named(words, self._options, "Set"):
            if word.name == "datapath":
                self._folder = _find(self._folder, word.value)
            elif word.name in ("element", "object"):
                self._select(word.value)
            elif word.name in ("class", "type"):
                self._kind, self._name = word.value.lower(), ""
            elif word.name in _OPTIONS.split():
                kept.append(self._with_files(word))
        if command == "solve":
            _solve_afresh(self._engine, kept)
        elif kept:
            self._send(f"set {written(kept)}")

    def _pass_on(self, command: str, words: list[Word]) -> None:
        names = _COMMANDS[command].split()
        if command in _NAMING_AN_OBJECT and words:
            # OpenDSS takes these commands' arguments by their order, whatever they are called.
            self._select(words[0].value)
            words = [Word("", f"{self._kind}.{self._name}"), *(Word("", word.value) for word in words[1:])]
        words = list(named(words, names, command)) if names else []
        for k, word in enumerate(words):
            if word.name == "editstring":
                edits = self._properties(_EDITED_BY[command], read_words(word.value, {}))
                words[k] = word._replace(value=written(edits))
        self._send(f"{command} {written(words)}")
