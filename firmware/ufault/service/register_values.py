"""How a missing number and a name are written in registers."""

NAN = float("nan")


def section_name(name: str | None) -> bytes:
    return ((name or "").encode() + bytes(28))[:28]
