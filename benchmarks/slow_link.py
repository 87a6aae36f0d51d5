"""How long two relays take to give a two-end answer, over links from a cable to a slow radio.

They run on MicroPython's Unix port in simulated time, so locating itself takes no time.
"""

import json
import statistics
import tempfile
from pathlib import Path

from faultloc_hil.targets.unix_port import run_micropython

FAULTS = 40
# Baud, seconds of delay each way, and the share of bytes lost.
LINKS = [(115200, 0, 0), (115200, 0.4, 0.001), (9600, 0.4, 0.001), (1200, 0.4, 0.001), (1200, 2, 0.001)]

RUN = """
import json
from ufault.service.store import Store
from ufault.station import Station

random.seed(1)
stations, paired_at = [], {}
for terminal, radio in zip("SR", radios(BAUD, (DELAY_S, DELAY_S), LOSS)):
    home = FOLDER + "/" + terminal
    Store(home).save_settings(json.dumps(dict(settings(terminal), version=5, link_baud=BAUD)).encode())
    stations.append(Station(Cable(), home, Converter(), radio))
    stations[-1].log.on_answer.append(
        lambda _, name, report: len(report["terminals"]) == 2 and paired_at.update({name: now[0]})
    )
    now[0] += 3004

def run_until(done, seconds):
    stop = now[0] + seconds * RATE_HZ
    while now[0] < stop and not done():
        now[0] += 4
        for station in stations:
            station.pump.run()
            station.step()

for _ in range(FAULTS):
    run_until(bool, 10 + 5 * random.random())
    paired_at.clear()
    inception = now[0] + 8
    for station, km in zip(stations, (30, 70)):
        station.pump.converter.changes[:] = [(inception, inception + 128, fault(km))]
    run_until(lambda: len(paired_at) == 2, 180)
    print((now[0] - inception) / RATE_HZ if len(paired_at) == 2 else "null")
"""


def main() -> None:
    world = Path(__file__).with_name("soak_world.py")
    for baud, delay_s, loss in LINKS:
        with tempfile.TemporaryDirectory() as folder:
            given = f"BAUD, DELAY_S, LOSS, FOLDER, FAULTS = {baud, delay_s, loss, folder, FAULTS}"
            printed = run_micropython(
                f"execfile({str(world)!r})\n{given}\n{RUN}", heap_kb=1024, timeout_s=600
            )
        took_s = [one for one in map(json.loads, printed.split()) if one is not None]
        print(
            f"{baud:6} baud, {1000 * delay_s:4.0f} ms, {100 * loss:g} % lost: {len(took_s)} of {FAULTS} "
            f"paired at both ends; median {statistics.median(took_s):.1f} s, worst {max(took_s):.1f} s"
        )


if __name__ == "__main__":
    main()
