import pytest

from faultloc.errors import InputError
from faultloc.files.toml_file import read_toml

MANY = 40_000


def read(tmp_path, text):
    (tmp_path / "a.toml").write_text(text)
    return read_toml(tmp_path / "a.toml", 1_000_000, InputError, "Mend it.")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1\n" + "a." * MANY + "a = 1", r"dotted parts \(at line 2\)"),
        ("[" + "'a' . " * MANY + "a]", "dotted parts"),
        ("x = { y = 1, " + '"\\"".' * MANY + "a = 1 }", "dotted parts"),
        ("“a b”." * MANY + "a = 1", "dotted parts"),
        ("x = " + "[" * MANY + "]" * MANY, "nest too deeply"),
        ("x = " + "{ a.a.a.a.a.a.a.a = " * 100 + "1" + " }" * 100, "nested more than"),
        ("x = [0x" + "F" * MANY + "]", "'x' is a whole number"),
        ("x = " + "9" * MANY, "digits"),
    ],
    ids=["key", "heading", "inline", "curly quotes", "brackets", "tables", "hexadecimal", "decimal"],
)
def test_what_would_swamp_the_parser_or_a_message_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"a.toml: not valid TOML: .*{cause}.* Mend it.$"):
        read(tmp_path, text)


def test_ordinary_dots_pass(tmp_path):
    text = f"# {'.' * 80}\nterminal.S.channels.ia = 'a.b'\nx = {[0.5] * 40}"
    assert read(tmp_path, text) == {"terminal": {"S": {"channels": {"ia": "a.b"}}}, "x": [0.5] * 40}
