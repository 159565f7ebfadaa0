"""Hand packets on between the devices near and far, so many seconds late, as netem would."""

import collections
import select
import socket
import sys
import time

EVERY_PROTOCOL, SOL_PACKET, WITH_OFFLOAD_HEADER, IGNORE_OUTGOING = 3, 263, 15, 23


def tap(device):
    end = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(EVERY_PROTOCOL))
    for option in WITH_OFFLOAD_HEADER, IGNORE_OUTGOING:
        end.setsockopt(SOL_PACKET, option, 1)
    end.bind((device, 0))
    return end


def main(delay):
    near, far = tap("near"), tap("far")
    on_the_way = collections.deque()
    print("ready", file=sys.stderr, flush=True)
    while True:
        wait = max(0, on_the_way[0][0] - time.monotonic()) if on_the_way else None
        for end in select.select([near, far], [], [], wait)[0]:
            other = far if end is near else near
            on_the_way.append((time.monotonic() + delay, other, end.recv(1 << 17)))
        while on_the_way and on_the_way[0][0] <= time.monotonic():
            _, end, packet = on_the_way.popleft()
            end.send(packet)


if __name__ == "__main__":
    main(float(sys.argv[1]))
