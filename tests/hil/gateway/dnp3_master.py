"""yadnp3 as a master, in a process of its own. `masters.py` starts it and describes its lines."""

import json
import queue
import sys

import opendnp3 as dnp3

FIRST_OUTSTATION = 1024
ONLINE = 0x01
OUTCOMES = queue.Queue()
STATUSES = queue.Queue()


def say(**fields):
    sys.stdout.write(json.dumps(fields) + "\n")
    sys.stdout.flush()


class Values(dnp3.ISOEHandler):
    def __init__(self, relay):
        super().__init__()
        self.relay = relay

    def BeginFragment(self, info):
        pass

    def EndFragment(self, info):
        pass

    def Process(self, info, values):
        for one in values:
            say(
                relay=self.relay,
                address=one.index,
                value=float(one.value.value),
                is_valid=bool(one.value.flags.value & ONLINE),
                is_event=info.isEventVariation,
                time_ms=one.value.time.value if info.isEventVariation else None,
                kind=info.gv.name,
            )


class Channel(dnp3.IChannelListener):
    def OnStateChange(self, state):
        if state != dnp3.ChannelState.OPEN:
            say(is_connected=False)


class Application(dnp3.IMasterApplication):
    def OnTaskComplete(self, info):
        succeeded = info.result == dnp3.TaskCompletion.SUCCESS
        if info.type == dnp3.MasterTaskType.ENABLE_UNSOLICITED and succeeded:
            say(is_connected=True)
        if info.type == dnp3.MasterTaskType.USER_TASK:
            OUTCOMES.put(succeeded)


def ignore(outcome):
    pass


def note_statuses(result):
    STATUSES.put([point.status == dnp3.CommandStatus.SUCCESS for point in result.to_list()])


def main(port, relays, own_address=1):
    manager, listener, application = dnp3.DNP3Manager(1), Channel(), Application()
    soon = dnp3.TimeDuration.Milliseconds(200)
    where = [dnp3.IPEndpoint("127.0.0.1", port)]
    retry = dnp3.ChannelRetry(soon, soon)
    channel = manager.AddTCPClient("gateway", dnp3.LogLevels(0), retry, where, "127.0.0.1", listener)
    handlers = [Values(k + 1) for k in range(relays)]
    masters = []
    for k, handler in enumerate(handlers):
        config = dnp3.MasterStackConfig()
        config.link.LocalAddr, config.link.RemoteAddr = own_address, FIRST_OUTSTATION + k
        config.master.responseTimeout = dnp3.TimeDuration.Seconds(60)
        masters.append(channel.AddMaster(f"relay{k}", handler, application, config))
        masters[-1].Enable()

    first = masters[0]
    latch = dnp3.ControlRelayOutputBlock(dnp3.OperationType.LATCH_ON)
    counters = [dnp3.Header.AllObjects(20, 0)]
    floats = dnp3.GroupVariationID(30, 5)
    controls = {
        "operate": lambda: first.DirectOperate(latch, 603, note_statuses),
        "select and operate": lambda: first.SelectAndOperate(latch, 603, note_statuses),
        "set a value": lambda: first.DirectOperate(dnp3.AnalogOutputInt32(5), 202, note_statuses),
    }
    requests = {
        "read the distance": lambda: first.ScanRange(floats, 202, 202, handlers[0]),
        "set the clock": lambda: first.PerformFunction("time", dnp3.FunctionCode.RECORD_CURRENT_TIME, []),
        "write": lambda: first.Write(dnp3.TimeAndInterval(), 0),
        "restart": lambda: first.Restart(dnp3.RestartType.COLD, ignore),
        "restart warm": lambda: first.Restart(dnp3.RestartType.WARM, ignore),
        "freeze": lambda: first.PerformFunction("freeze", dnp3.FunctionCode.FREEZE_CLEAR, counters),
    }
    for name in map(str.strip, sys.stdin):
        if name == "poll":
            for master, handler in zip(masters, handlers, strict=True):
                master.ScanClasses(dnp3.ClassField.AllClasses(), handler)
            outcomes = [OUTCOMES.get() for _ in masters]
            say(accepted=all(outcomes))
        elif name in controls:
            controls[name]()
            OUTCOMES.get()
            say(accepted=all(STATUSES.get()))
        else:
            requests[name]()
            say(accepted=OUTCOMES.get())
    manager.Shutdown()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
