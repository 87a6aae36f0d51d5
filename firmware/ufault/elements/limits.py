"""What a protection's settings may hold. A board loads this only while it checks or builds them."""

MOST = {"distance": 5, "overcurrent": 8, "earth_fault": 1}
LONGEST_NAME = 40

# The least and the most of each number, by the kind of element.
RANGES: dict[str, dict[str, tuple[float, float]]] = {
    "distance": {"reach_percent": (1, 500), "delay_s": (0, 300), "resistance_ohm": (0.01, 10000)},
    "overcurrent": {
        "pick_up_a": (0.001, 1000000),
        "delay_s": (0, 300),
        "time_multiplier": (0.01, 15),
        "reset_ratio": (0.5, 0.99),
        "inrush_block_percent": (5, 60),
    },
    "earth_fault": {"pick_up_percent": (5, 80), "pick_up_a": (0.001, 10000), "delay_s": (0, 300)},
}
PULSE_S = (0.01, 60)

# With M the current over its setting, t = multiplier × (k / (M^α - 1) + c). These are k, α and c.
CURVES = {
    "iec-standard-inverse": (0.14, 0.02, 0),
    "iec-very-inverse": (13.5, 1, 0),
    "iec-extremely-inverse": (80, 2, 0),
    "ieee-moderately-inverse": (0.0515, 0.02, 0.114),
    "ieee-very-inverse": (19.61, 2, 0.491),
    "ieee-extremely-inverse": (28.2, 2, 0.1217),
}
CHOICES = {
    "measures": ("phase", "residual", "negative"),
    "direction": ("forward", "reverse"),
    "curve": tuple(CURVES),
    "action": ("alarm", "trip"),
}


def kind_of(name: str) -> str:
    return name.split(".")[0]
