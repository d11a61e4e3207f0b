"""Stands in for PEAK's library below python-can's own PCAN driver, and for Kvaser's driver as a whole.

Python loads this at its start. The test is the other party, through files in the folder that STAND_IN names:
`rx` and `tx` hold frames in candump's notation, and `mode` how the adapter misbehaves.
"""

import itertools
import json
import os
import time
from pathlib import Path

import can
from can.interfaces import kvaser
from can.interfaces.pcan import basic, pcan

folder = Path(os.environ["STAND_IN"])
(folder / "pid").write_text(str(os.getpid()))
rx = open(folder / "rx")
offers, stamps_us = itertools.count(1), itertools.count(5000, 250)
OK = basic.PCAN_ERROR_OK
EXTENDED, REMOTE, ERROR = (
    flag.value for flag in (basic.PCAN_MESSAGE_EXTENDED, basic.PCAN_MESSAGE_RTR, basic.PCAN_MESSAGE_ERRFRAME)
)


def mode():
    return (folder / "mode").read_text()


def note(name, line):
    with open(folder / name, "a") as file:
        file.write(line + "\n")


def note_sent(identifier, extended, body):
    note("tx", f"{identifier:0{8 if extended else 3}X}#{body.upper()}")


class Library:
    silent = 0

    def GetValue(self, handle, parameter):
        return OK, b"4.6.0" if parameter is basic.PCAN_API_VERSION else self.silent

    def SetValue(self, handle, parameter, value):
        if parameter is basic.PCAN_LISTEN_ONLY and mode() != "never-silent":
            self.silent = value
        return OK

    def GetErrorText(self, error, language):
        return OK, b"the queue is full" if error == basic.PCAN_ERROR_QXMTFULL else b"the hardware is gone"

    def Initialize(self, handle, rate, *_):
        note("calls", f"open {rate.value:04X} {'silent' if self.silent else 'normal'}")
        return OK

    def Uninitialize(self, handle):
        note("calls", "close")

    def Read(self, handle):
        if mode() == "hung":
            note("calls", "hang")
            time.sleep(3600)
        if mode() == "unplugged":
            return (basic.PCAN_ERROR_ILLHW,)
        line = rx.readline().strip()
        if not line:
            return (basic.PCAN_ERROR_QRCVEMPTY,)
        message, stamp = basic.TPCANMsg(), basic.TPCANTimestamp()
        stamp.millis, stamp.micros = divmod(next(stamps_us), 1000)
        if line == "error":
            message.MSGTYPE = ERROR
            return OK, message, stamp
        identifier, body = line.split("#")
        remote = body.startswith("R")
        data = b"" if remote else bytes.fromhex(body)
        message.ID, message.LEN = int(identifier, 16), int(body[1:] or 0) if remote else len(data)
        message.MSGTYPE = EXTENDED * (len(identifier) == 8) | REMOTE * remote
        message.DATA[: len(data)] = data
        return OK, message, stamp

    def Write(self, handle, message):
        if mode() == "jammed" or (mode() == "throttled" and next(offers) % 3):
            return basic.PCAN_ERROR_QXMTFULL
        remote = message.MSGTYPE & REMOTE
        body = f"R{message.LEN or ''}" if remote else bytes(message.DATA[: message.LEN]).hex()
        note_sent(message.ID, message.MSGTYPE & EXTENDED, body)
        return OK


class EchoingBus(can.BusABC):
    """Returns each frame that it is sent twice: as an echo, and as another node's."""

    def __init__(self, channel, **arguments):
        note("calls", json.dumps({"channel": channel, **arguments}))
        self.waiting = []
        super().__init__(channel)

    def send(self, message, timeout=None):
        fields = ("arbitration_id", "is_extended_id", "data", "is_fd", "bitrate_switch")
        for is_rx in (False, True):
            self.waiting.append(can.Message(is_rx=is_rx, **{name: getattr(message, name) for name in fields}))

    def _recv_internal(self, timeout):
        if not self.waiting:
            time.sleep(timeout)
        return self.waiting.pop(0) if self.waiting else None, True


pcan.PCANBasic = Library
kvaser.KvaserBus = EchoingBus
