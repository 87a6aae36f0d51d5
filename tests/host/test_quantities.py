import pytest

from faultloc.quantities import read_quantity, spelt


@pytest.mark.parametrize(
    ("text", "unit", "value", "written"),
    [
        ("20", "MW", 20, "20 MW"),
        ("300W", "MW", 0.0003, "300 W"),
        ("5mW", "MW", 5e-9, "5 mW"),
        ("-1500 kW", "MW", -1.5, "-1.5 MW"),
        ("20mA", "kA", 2e-5, "20 mA"),
        ("600kvar", "Mvar", 0.6, "600 kvar"),
        ("0", "A", 0, "0 A"),
    ],
)
def test_a_value_is_read_and_written_in_any_multiple(text, unit, value, written):
    assert (read_quantity(text, unit), spelt(value, unit)) == (value, written)


@pytest.mark.parametrize("text", ["5mw", "5kV", "W", ""])
def test_a_doubtful_unit_is_refused(text):
    with pytest.raises(ValueError, match="convert"):
        read_quantity(text, "MW")
