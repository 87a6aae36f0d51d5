"""A model is a script from anyone: however it is spelt, it builds its circuit and does nothing else."""

import os
import tempfile
from contextlib import chdir, contextmanager, suppress
from functools import cache
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from opendssdirect import DSSException

from faultloc.network import ModelError
from faultloc.network.model.script import confined, new_engine, properties, run, solved
from host.network.truth import plain_opendss

CIRCUIT = """New Circuit.c basekv=11 bus1=s
New Line.a bus1=s bus2=a length=2 units=km
New Load.a bus1=a kv=11 kw=500
New Generator.g bus1=a kv=11 kw=50
New LoadShape.day npts=2 mult=[0.5 1]
New Monitor.m element=Line.a
Solve
"""
# Each is a command, what it acts on, and its properties. {here} is the folder of the file `kept`.
HARMFUL = [
    ("export", "voltages", [("", "{here}/kept")]),
    ("export", "y", [("", "{here}/new")]),
    ("save", "circuit", [("dir", "{here}/new")]),
    ("show", "voltages", []),
    ("dump", "", []),
    ("alignfile", "{here}/kept", []),
    ("distribute", "", [("kw", "9"), ("file", "{here}/new")]),
    ("doscmd", "touch", [("", "{here}/new")]),
    ("set", "", [("datapath", "{here}"), ("tracecontrol", "yes"), ("recorder", "yes"), ("querylog", "yes")]),
    ("solve", "", [("datapath", "{here}"), ("demandinterval", "yes"), ("mode", "daily")]),
    ("new", "loadshape.../here/new", [("npts", "1"), ("mult", "1"), ("action", "dblsave")]),
    ("edit", "loadshape.day", [("action", "sngsave")]),
    ("batchedit", "loadshape..*", [("action", "dblsave")]),
    ("edit", "monitor.m", [("mode", "0"), ("action", "save")]),
    ("edit", "generator.g", [("d", "1"), ("usermodel", "{here}/library.so")]),
    ("edit", "generator.g", [("userdata", "x"), ("shaftmodel", "{here}/library.so")]),
    ("edit", "generator.g", [("dutystart", "0"), ("debugtrace", "yes")]),
]
HARMLESS = [
    ("edit", "line.a", [("length", "3"), ("phases", "3"), ("r1", "0.2"), ("x1", "0.3")]),
    ("new", "load.b", [("phases", "1"), ("bus1", "a.2"), ("kv", "6.35"), ("kw", "70"), ("pf", "0.9")]),
    (
        "new",
        "capacitor.c",
        [("bus1", "a"), ("bus2", "a.0.0.0"), ("phases", "3"), ("kvar", "300"), ("kv", "11")],
    ),
    ("edit", "vsource.source", [("basekv", "11"), ("pu", "1.03"), ("angle", "20")]),
    ("set", "", [("loadmult", "0.7")]),
]


@st.composite
def spelt(draw, statements, shortest=1):
    """One statement, with any quoting, abbreviation, case, variables, positional values and continuations."""
    command, target, settings = draw(st.sampled_from(statements))
    variables = []

    def word(text, abbreviated=False, variable=True):
        text = text[: draw(st.integers(shortest, len(text) + 8))] if abbreviated else text
        text = text if "{" in text else draw(st.sampled_from([str.lower, str.upper, str.title]))(text)
        if variable and draw(st.integers(0, 3)) == 0:
            variables.append(f'var @v{len(variables)}="{text}"')
            text = f"@V{len(variables) - 1}"
        return draw(st.sampled_from(["%s", "%s", '"%s"', "'%s'", "[%s]", "(%s)"])) % text

    lines = [word(command, True) + (f" {word(target)}" if target else "")]
    for k, (name, value) in enumerate(settings):
        if command in ("new", "edit") and k and draw(st.integers(0, 3)) == 0:
            lines.append(draw(st.sampled_from(["~", "more", "M", f"{target}.{name}={value}\n~"])))
        is_named = name and (not k or draw(st.integers(0, 3)))
        label = word(name, True, False) + draw(st.sampled_from(["=", " = "])) if is_named else ""
        lines[-1] += draw(st.sampled_from([" ", ", ", "\t"])) + label + word(value)
    return "\n".join(variables + lines) + draw(st.sampled_from(["", " ! note", " // note"]))


def in_scratch(script, read):
    """Returns what `read` gives for the script, and then the names and contents of all other files."""
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), pytest.MonkeyPatch.context() as patch:
        here, model = Path(scratch, "here"), Path(scratch, "here", "model.dss")
        here.mkdir()
        patch.setattr(tempfile, "tempdir", scratch)  # so that ../here leads here from OpenDSS's own folder
        (here / "kept").write_text("mine")
        model.write_text(CIRCUIT + script.replace("{here}", str(here)) + "\nSolve")
        result = read(model)
        return result, {p.name: p.is_dir() or p.read_text() for p in Path(scratch).rglob("*") if p != model}


_engine = cache(new_engine)


@contextmanager
def built(model):
    """As `solved`, with one engine for all the examples: making it takes longer than running one."""
    _engine().Text.Command("Clear")
    with confined(), tempfile.TemporaryDirectory() as scratch:
        run(_engine(), model, scratch)
        yield _engine()


def harm_done(model):
    """The files in OpenDSS's own folder, and the libraries and traces that the generator was given."""
    try:
        with built(model) as engine:
            engine.Circuit.SetActiveElement("generator.g")
            values = map(engine.Properties.Value, ("usermodel", "shaftmodel", "debugtrace"))
            return os.listdir(engine.Basic.DataPath()) + [
                value for value in values if value not in ("", "No")
            ]
    except ModelError as error:
        return ["a library was sought"] if "Not Loaded" in str(error) else []


@settings(max_examples=120)
@given(st.lists(spelt(HARMFUL), min_size=1, max_size=2).map("\n".join))
@example('"Export" voltages {here}/kept')
@example("[Export] voltages {here}/kept")
@example("var @c=export\n@c voltages {here}/kept")
@example('Set "DataPath"={here}\nEdit LoadShape.day "action"=dblsave')
@example('Edit Generator.g "usermodel"={here}/library.so')
@example("New SwtControl.s switchedobj=Line.a\nSet class=LoadShape object=day\n~ action=dblsave")
@example("Edit LoadShape.day dblfile={here}/kept sngsave")
@example("Edit LoadShape.day npts='2\" action=dblsave \"'")
def test_no_spelling_writes_a_file_or_loads_a_library(script):
    assert in_scratch(script, harm_done) == ([], {"here": True, "kept": "mine"})


def test_plain_opendss_would_overwrite_the_file():
    assert in_scratch('"Export" voltages {here}/kept', plain_opendss)[1]["kept"] != "mine"


@settings(max_examples=50)
@given(spelt(HARMLESS, shortest=3))
def test_any_spelling_builds_the_circuit_that_plain_opendss_does(script):
    def both(model):
        with suppress(DSSException):
            plain = plain_opendss(model)
            if plain.Solution.Converged():
                with built(model) as engine:
                    assert engine.Circuit.YNodeVArray() == pytest.approx(
                        plain.Circuit.YNodeVArray(), rel=1e-3, abs=1, nan_ok=True
                    )

    in_scratch(script, both)


def test_the_table_of_properties_is_opendsss(tmp_path):
    (tmp_path / "model.dss").write_text(CIRCUIT + "New Line.x bus1=a bus2=x")
    with solved(tmp_path / "model.dss") as (engine, _):
        for kind, known in properties().items():
            with suppress(DSSException):  # a control with nothing to control is made all the same
                engine.Text.Command(f"New {kind}.x")
            engine.Basic.SetActiveClass(kind)
            engine.ActiveClass.First()
            assert [name.lower() for name in engine.Element.AllPropertyNames()] == list(known)
