"""A line's stages after conditioning, in their order. Running them again with other ends tries those."""

from ufault.conditioning.conditioned import Conditioned
from ufault.evidence.weigh import weigh
from ufault.methods import Method
from ufault.pipeline.answer import Answer
from ufault.pipeline.locate import locate


def run(given: Conditioned, asked: Method | None) -> Answer:
    evidence = weigh(given.line, given.recorded, given.ends, given.aligned)
    return Answer(given, evidence, locate(given, evidence, asked))
