"""Makes the measurement at a feeder's head fit to locate from."""

from ufault.conditioning import wiring
from ufault.conditioning.conditioned import Conditioned
from ufault.model.line import LineModel
from ufault.model.measurement import Measurement


def condition_feeder(line: LineModel, measured: Measurement) -> Conditioned:
    end, findings = wiring.check(line, measured)
    if end.pre and max(map(abs, end.pre[3:6])) < line.no_current_a < min(map(abs, end.fault[3:6])):
        # The breaker has closed, so what came before says nothing of the load.
        end = end.with_phasors(None, end.fault)
    return Conditioned(line, [end], [end], findings)
