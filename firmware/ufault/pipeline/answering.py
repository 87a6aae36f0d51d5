"""From the terminals' measurements of one disturbance to its answer.

A radial feeder, one end of a line and several ends each have their own stages,
and a relay loads only those that it needs.
"""

from ufault.runtime import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

    from ufault.methods import Method
    from ufault.model.line import LineModel
    from ufault.model.measurement import Measurement
    from ufault.pipeline.answer import Answer

    Answerer = Callable[[LineModel, list[Measurement], Method | None], Answer]


def answerer(line: "LineModel", asked: "Method | None", several_ends: bool = False) -> "Answerer":
    """Loads what this line is likely to need, so that no fault waits for it.

    The evidence is imported first, since a Pico's stack holds only a few imports within each other.
    """
    if line.radial:
        from ufault.evidence import feeder  # noqa: F401
        from ufault.pipeline.feeder import answer_feeder

        return answer_feeder
    from ufault.evidence import weigh  # noqa: F401
    from ufault.pipeline.lines import answer_line, prepare

    prepare(line, asked, several_ends)
    return answer_line


def answer(line: "LineModel", measured: "list[Measurement]", asked: "Method | None" = None) -> "Answer":
    """`asked` is None for `auto`."""
    return answerer(line, asked)(line, measured, asked)
