"""The least that can answer RSI: a bare UDP loop that copies the IPOC, with the driver's own priority."""

import gc
import socket
import sys

from kuka_rsi_hw.loop import take_real_time_priority
from kuka_rsi_hw.protocol import format_reply

HEAD = format_reply("ImFree", [0] * 6, 0, None).partition(b"<IPOC>")[0]

listener = socket.socket(fileno=int(sys.argv[1]))
gc.disable()
take_real_time_priority()
while True:
    data, sender = listener.recvfrom(4096)
    listener.sendto(HEAD + data[data.rfind(b"<IPOC>") : -len(b"</Rob>")] + b"</Sen>", sender)
