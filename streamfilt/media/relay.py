"""A program that sends its standard input to the URL on the input's first line.

PyAV holds Python's lock while it connects, so a receiver that does not answer would stop every thread of the process
that waits for it. This one is a process of its own. It prints an empty line once connected, or else why it is not.
"""

import faulthandler

import av

PATIENCE = 10
_PACKET = 188


def main() -> None:
    source = open(0, "rb")  # noqa: SIM115
    url = source.readline().decode().strip()
    # Seven transport packets are the most that fit an Ethernet frame.
    options = {"pkt_size": str(7 * _PACKET)} if url.lower().startswith("udp") else {}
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
