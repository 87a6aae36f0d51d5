"""c104 as a master, in a process of its own. `masters.py` starts it and describes its lines."""

import json
import os
import sys
import threading
import time

import c104

PRINTING = threading.Lock()
STOPPED = threading.Event()
TIME_TAGGED = {c104.Type.M_ME_NC_1: c104.Type.M_ME_TF_1, c104.Type.M_SP_NA_1: c104.Type.M_SP_TB_1}


def say(**fields):
    with PRINTING:
        print(json.dumps(fields), flush=True)


def say_value(message):
    if message.cot.name in ("SPONTANEOUS", "INTERROGATED_BY_STATION", "REQUEST"):
        info = message.info
        say(
            relay=message.common_address,
            address=message.io_address,
            value=float(info.value),
            is_valid=info.quality.is_good(),
            is_event=message.cot == c104.Cot.SPONTANEOUS,
            time_ms=info.recorded_at and round(1000 * info.recorded_at.timestamp()),
            kind=message.type.name,
        )


def on_value(
    point: c104.Point, previous_info: c104.Information, message: c104.IncomingMessage
) -> c104.ResponseState:
    say_value(message)
    return c104.ResponseState.SUCCESS


def on_other_type(connection: c104.Connection, message: c104.IncomingMessage, cause: c104.Umc) -> None:
    """c104 gives a point one type, and a value comes with a time tag or without."""
    if cause == c104.Umc.MISMATCHED_TYPE_ID:
        say_value(message)


def on_new_point(client: c104.Client, station: c104.Station, io_address: int, point_type: c104.Type) -> None:
    """Events must come to `on_value`, which c104 calls before it acknowledges them."""
    kind = TIME_TAGGED.get(point_type, point_type)
    station.add_point(io_address=io_address, type=kind).on_receive(callable=on_value)


def command(station, kind, value):
    point = station.add_point(io_address=2000 + len(station.points), type=kind)
    point.value = value
    return point.transmit(cause=c104.Cot.ACTIVATION)


def set_stopped(is_stopped):
    STOPPED.set() if is_stopped else STOPPED.clear()
    return True


def follow_state(link):
    """Sends STARTDT and STOPDT. Left to itself, c104 now and then forgets to start a new connection."""
    was_open = False
    while True:
        state = link.state
        is_open = state == c104.ConnectionState.OPEN
        if is_open != was_open:
            say(is_connected=is_open)
        was_open = is_open
        if is_open and STOPPED.is_set():
            link.mute()
        elif state == c104.ConnectionState.OPEN_MUTED and not STOPPED.is_set():
            link.unmute()
        time.sleep(0.05)


def main(port, relays):
    client = c104.Client(tick_rate_ms=50, command_timeout_ms=60_000)
    client.on_new_point(callable=on_new_point)
    link = client.add_connection(ip="127.0.0.1", port=port, init=c104.Init.MUTED)
    stations = [link.add_station(common_address=k + 1) for k in range(relays)]
    link.on_unexpected_message(callable=on_other_type)
    requests = {
        "poll": lambda: all(link.interrogation(common_address=one.common_address) for one in stations),
        "poll all at once": lambda: link.interrogation(common_address=0xFFFF, wait_for_response=False),
        "read the distance": lambda: stations[0].get_point(202).read(),
        "stop data": lambda: set_stopped(True),
        "start data": lambda: set_stopped(False),
        "operate": lambda: command(stations[0], c104.Type.C_SC_NA_1, True),
        "operate with a time": lambda: command(stations[0], c104.Type.C_DC_TA_1, c104.Double.ON),
        "set a value": lambda: command(stations[0], c104.Type.C_SE_NC_1, 1.5),
        "set the clock": lambda: link.clock_sync(common_address=1),
        "freeze": lambda: link.counter_interrogation(common_address=1, freeze=c104.Frz.FREEZE_WITH_RESET),
    }
    client.start()
    threading.Thread(target=follow_state, args=[link], daemon=True).start()
    for line in sys.stdin:
        say(accepted=requests[line.strip()]())
    client.stop()
    os._exit(0)  # without waiting for c104's threads


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
