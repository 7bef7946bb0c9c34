"""A robot in a process of its own, at ordinary priority, that times the replies to its packets.

Arguments: port, start (on the monotonic clock) and the number of packets. It prints the seconds of each reply as JSON.
"""

import gc
import json
import re
import socket
import sys
import time

CYCLE, PATIENCE = 0.004, 0.2  # s
START = (0.0, -90.0, 90.0, 0.0, 90.0, 0.0)
AXES = " ".join(f'A{axis}="%.4f"' for axis in range(1, 7))
PACKET = f'<Rob Type="KUKA"><AIPos {AXES}/><ASPos {AXES}/><Delay D="0"/><IPOC>%d</IPOC></Rob>'


def main(port: int, due: float, packets: int) -> None:
    link, angles, seconds = socket.socket(type=socket.SOCK_DGRAM), list(START), []
    link.connect(("127.0.0.1", port))
    link.settimeout(PATIENCE)
    gc.disable()
    for number in range(1, packets + 1):
        packet, ipoc = (PACKET % (*angles, *START, 4 * number)).encode(), b">%d<" % (4 * number)
        due += CYCLE * max((time.monotonic() - due) // CYCLE + 1, 1)
        time.sleep(max(due - time.monotonic(), 0.0))
        sent, reply = time.perf_counter(), b""
        link.send(packet)
        try:
            while ipoc not in reply:
                reply = link.recv(4096)
        except TimeoutError:
            seconds.append(PATIENCE)
            continue
        seconds.append(time.perf_counter() - sent)
        angles = [start + float(text) for start, text in zip(START, re.findall(rb'A\d="(.*?)"', reply), strict=True)]
    print(json.dumps({"seconds": seconds, "moved": max(abs(a - b) for a, b in zip(angles, START, strict=True))}))


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))
