"""A program that sends its standard input to the URL on the input's first line.

av 18 holds Python's lock while it connects, so a receiver that does not answer would stop every thread of the process
that waits for it. This one is a process of its own. It prints an empty line once connected, or else why it is not.
Its arguments are the connection's options, as NAME=VALUE.
"""

import faulthandler
import sys

import av

PATIENCE = 10
_PACKET = 188


def main() -> None:
    source = open(0, "rb")  # noqa: SIM115
    url = source.readline().decode().strip()
    options = dict(word.split("=", 1) for word in sys.argv[1:])
    unit = 1 if url.lower().startswith("rtmp") else _PACKET
    try:
        faulthandler.dump_traceback_later(PATIENCE, exit=True)  # the one timer that needs no lock
        output = av.open(url, "w", format="data", container_options={"flush_packets": "1", **options})
        stream = output.add_data_stream("bin_data")
        output.start_encoding()
        faulthandler.cancel_dump_traceback_later()
        print(flush=True)
        count = 0
        while data := source.read1(1 << 16):
            packet = av.Packet(data + source.read(-len(data) % unit))
            packet.stream, packet.pts, packet.dts = stream, count, count
            count += 1
            faulthandler.dump_traceback_later(PATIENCE, exit=True)
            output.mux(packet)
            faulthandler.cancel_dump_traceback_later()
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        output.close()
    except (av.FFmpegError, OSError) as error:
        print(error.strerror, flush=True)


if __name__ == "__main__":
    main()
