"""Replays a list of frames on wsnsimpy's layered nodes. Its input is that of replay_ns3.cc."""

import sys

from wsnsimpy import wsnsimpy


class Replaying(wsnsimpy.LayeredNode):
    received = 0

    def on_receive(self, sender, *args, **kwargs):
        Replaying.received += 1


def main():
    lines = [line.split() for line in sys.stdin]
    duration_s, range_m, count = float(lines[0][0]), float(lines[0][1]), int(lines[0][2])
    simulator = wsnsimpy.Simulator(until=duration_s, timescale=0)
    for x, y in lines[1 : 1 + count]:
        node = simulator.add_node(Replaying, (float(x), float(y)))
        node.tx_range, node.logging, node.phy.bitrate = range_m, False, 1e6
    for t_s, src, dst, size in lines[1 + count :]:
        to = wsnsimpy.BROADCAST_ADDR if int(dst) < 0 else int(dst)
        simulator.delayed_exec(float(t_s), simulator.nodes[int(src)].send, to, nbits=8 * int(size))
    simulator.run()
    print(Replaying.received)


if __name__ == "__main__":
    main()
