"""A UDS ECU made of Scapy's ISO-TP stack and answering machine, on python-can's slcan interface."""
import os

from scapy.config import conf

conf.contribs["CANSocket"] = {"use-python-can": True}
conf.contribs["ISOTP"] = {"use-can-isotp-kernel-module": False}

from scapy.contrib.automotive import uds
from scapy.contrib.automotive.ecu import EcuAnsweringMachine, EcuResponse
from scapy.contrib.cansocket_python_can import PythonCANSocket
from scapy.contrib.isotp import ISOTPSoftSocket

# P0100-11 to P0139-11, each failed and confirmed.
dtcs = b"".join(bytes.fromhex(f"01{number:02}1109") for number in range(40))
responses = [
    uds.UDS_RDTCIPR(reportType=2, DTCStatusAvailabilityMask=0xFF, DTCAndStatusRecord=dtcs),
    uds.UDS_WDBIPR(dataIdentifier=0xF190),
    uds.UDS_CDTCIPR(),
]

bus = PythonCANSocket(bustype="slcan", channel=os.environ["CANRIG_SLCAN"], bitrate=500000, sleep_after_open=0)
with ISOTPSoftSocket(bus, tx_id=0x7E8, rx_id=0x7E0, bs=2, stmin=3, padding=True, basecls=uds.UDS) as link:
    supported = [EcuResponse(responses=uds.UDS() / response) for response in responses]
    EcuAnsweringMachine(supported_responses=supported, main_socket=link, basecls=uds.UDS, verbose=False)()
