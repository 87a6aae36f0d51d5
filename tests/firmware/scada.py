"""Reads a yard's Modbus port, with pymodbus as the client."""

import struct


def read(scada, address, layout, device_id=1):
    count = struct.calcsize(">" + layout) // 2
    registers = scada.read_input_registers(address, count=count, device_id=device_id).registers
    return struct.unpack(">" + layout, struct.pack(f">{count}H", *registers))
