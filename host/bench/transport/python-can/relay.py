"""Relays between canrig and one python-can bus, in lines of JSON. relay.ts has their types.

The first argument is the request to open. The process ends with its input, and so with its parent.
"""

import inspect
import json
import logging
import os
import queue
import signal
import sys
import threading
import time

NO_PYTHON_CAN = 66
try:
    import can
except ImportError:
    sys.exit(NO_PYTHON_CAN)

POLL_S = 0.02
# A bus that never falls quiet must not hold back a status or the closing.
MAX_DRAIN_S = 0.5
# How long a driver may take to let go once the parent has gone.
EXIT_S = 3
OWN_STAMPS = ("pcan", "kvaser", "vector")
# The others ignore data_bitrate, and would run at a rate that nobody asked for.
SETS_DATA_BITRATE = ("kvaser", "vector")

# Some drivers print, so the lines get a descriptor of their own.
output = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)
output_lock = threading.Lock()


def tell(**notice):
    try:
        with output_lock:
            print(json.dumps(notice), file=output, flush=True)
    except OSError:
        pass  # The parent has gone, and the end of the input follows.


def describe(error):
    return str(error) or type(error).__name__


class Warnings(logging.Handler):
    def emit(self, record):
        tell(kind="warning", message=record.getMessage())


def silent_mode(interface):
    """The arguments that ask for listen-only mode, and why that cannot be relied on, if so."""
    if interface == "pcan":
        return {"state": can.BusState.PASSIVE}, None
    if interface == "kvaser":
        # With two handles, python-can takes one onto the bus before it sets the mode.
        return {"driver_mode": False, "single_handle": True}, (
            "some Kvaser models have no silent mode, and python-can does not tell which"
        )
    if interface == "vector":
        from can.interfaces.vector import VectorBus

        if "listen_only" in inspect.signature(VectorBus.__init__).parameters:
            return {"listen_only": True}, None
    return {}, f"canrig knows no listen-only mode of {interface} in python-can {can.__version__}"


def rate_arguments(interface, bitrate, data_bitrate):
    if interface == "pcan":
        from can.interfaces.pcan.basic import PCAN_BITRATES

        # python-can takes 500 kbit/s for a rate that is not in this table, which has 83000 for 83.3k.
        listed = [rate for rate in PCAN_BITRATES if rate == bitrate // 1000 * 1000]
        if not listed:
            raise ValueError(f"it has no bit rate of {bitrate}; it offers {sorted(PCAN_BITRATES)}")
        bitrate = listed[0]
    if data_bitrate is None:
        return {"bitrate": bitrate, "fd": False}
    if interface not in SETS_DATA_BITRATE:
        raise ValueError(f"canrig sets a CAN FD data rate only on {' and '.join(SETS_DATA_BITRATE)}")
    return {"bitrate": bitrate, "fd": True, "data_bitrate": data_bitrate}


def finish_pcan(bus, listen_only):
    from can.interfaces.pcan import basic

    library, handle = bus.m_objPCANBasic, bus.m_PcanHandle
    # python-can would pass these on as data frames.
    library.SetValue(handle, basic.PCAN_ALLOW_STATUS_FRAMES, basic.PCAN_PARAMETER_OFF)
    # It also ignores whether the mode was set.
    silent = (basic.PCAN_ERROR_OK, basic.PCAN_PARAMETER_ON)
    if listen_only and tuple(library.GetValue(handle, basic.PCAN_LISTEN_ONLY)) != silent:
        return "its driver did not take the listen-only mode"
    return None


def open_bus(request):
    """The bus, and why it may acknowledge although asked not to. No bus if that is known early and not allowed."""
    interface, channel, listen_only = request["interface"], request["channel"], request["listenOnly"]
    arguments, why_acks = silent_mode(interface) if listen_only else ({}, None)
    if why_acks and not request["allowAck"]:
        return None, why_acks
    arguments.update(rate_arguments(interface, request["bitrate"], request.get("dataBitrate")))
    if channel.isdecimal():
        channel = int(channel)
        if interface == "gs_usb":
            arguments["index"] = channel
    bus = can.Bus(interface=interface, channel=channel, **arguments)
    return bus, finish_pcan(bus, listen_only) if interface == "pcan" else why_acks


class Receiver(threading.Thread):
    def __init__(self, bus, own_stamps, wanted):
        super().__init__(daemon=True)
        self.bus, self.own_stamps, self.wanted = bus, own_stamps, wanted
        self.offset_s = None
        # A tag to answer once all frames so far are out, or None to stop then.
        self.marks = queue.SimpleQueue()

    def run(self):
        try:
            while True:
                self.receive(POLL_S)
                if self.marks.empty():
                    continue
                tag = self.marks.get()
                deadline = time.monotonic() + MAX_DRAIN_S
                while self.receive(0) and time.monotonic() < deadline:
                    pass
                if tag is None:
                    return
                tell(kind="reply", tag=tag)
        except Exception as error:
            tell(kind="failure", message=describe(error))

    def receive(self, timeout_s):
        message = self.bus.recv(timeout_s)
        if message is None:
            return False
        # Some drivers echo what they send.
        if self.wanted and message.is_rx:
            tell(
                kind="message",
                timeUs=round(self.time_of(message) * 1e6),
                error=bool(message.is_error_frame),
                id=message.arbitration_id,
                extended=bool(message.is_extended_id),
                remote=bool(message.is_remote_frame),
                length=message.dlc,
                data=message.data.hex(),
                fd=bool(message.is_fd),
                bitRateSwitch=bool(message.bitrate_switch),
                errorPassive=bool(message.error_state_indicator),
            )
        return True

    def time_of(self, message):
        if not self.own_stamps:
            return time.time()
        # An adapter's count may begin at its own start or at the computer's.
        if self.offset_s is None:
            self.offset_s = time.time() - message.timestamp
        return message.timestamp + self.offset_s


def send(bus, tag, frame):
    message = can.Message(
        arbitration_id=frame["id"],
        is_extended_id=frame["extended"],
        is_remote_frame=frame["remote"],
        dlc=frame["length"],
        data=bytes.fromhex(frame["data"]),
        is_fd=frame["fd"],
        bitrate_switch=frame["bitRateSwitch"],
    )
    try:
        # With a timeout, Kvaser's driver would fail a frame that stays queued, and the retry would double it.
        bus.send(message)
        tell(kind="reply", tag=tag)
    except can.CanError as error:
        tell(kind="reply", tag=tag, refusal=describe(error))


def read_requests(requests):
    """In a thread of its own, so that a driver that hangs cannot keep the process alive."""
    try:
        for line in open(0, encoding="utf8", closefd=False):
            requests.put(json.loads(line))
    finally:
        requests.put(None)
        time.sleep(EXIT_S)
        os._exit(1)


def serve(bus, receiver, requests):
    logging.getLogger("can").addHandler(Warnings(logging.WARNING))
    receiver.start()
    for request in iter(requests.get, None):
        if "frame" in request:
            send(bus, request["tag"], request["frame"])
        else:
            receiver.marks.put(request["tag"])
    receiver.marks.put(None)
    receiver.join()


def main():
    # Ctrl-C and a service manager signal the whole group, but the parent still wants the last frames.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    requests = queue.SimpleQueue()
    threading.Thread(target=read_requests, args=(requests,), daemon=True).start()
    request = json.loads(sys.argv[1])
    bus = None
    try:
        bus, why_acks = open_bus(request)
        own_stamps = request["interface"] in OWN_STAMPS
        tell(kind="reply", tag=0, whyAcks=why_acks, ownStamps=own_stamps)
        if bus is None:
            requests.get()  # The parent refuses the adapter, and closes.
        else:
            serve(bus, Receiver(bus, own_stamps, request["receives"]), requests)
    except Exception as error:
        tell(kind="failure", message=describe(error))
    finally:
        if bus is not None:
            bus.shutdown()


main()
os._exit(0)
