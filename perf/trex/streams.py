"""A stateless TRex profile for the workloads of plan.py. From TRex's console:

start -f streams.py -p 0 -m 1mpps -t --workload per-flow --size imix --latency
"""

import argparse
from typing import Any

from trex.stl import api

import plan

# Frame sizes with the FCS, and their relative shares. 1518 carries a 1500-octet IP packet.
SIZES = {"64": {64: 1}, "imix": {64: 7, 594: 4, 1518: 1}, "1500": {1518: 1}}
FCS = 4

LATENCY_DSCPS = {"EF": 46, "AF11": 10, "BE": 0}
LATENCY_PPS = 100
LATENCY_SIGNATURE = 16


def headers(workload: plan.Workload, dscp: int = 0) -> Any:
    ip = (
        api.IPv6(src="2001:db8:a::2", dst=str(plan.FIRST_IPV6 + 1), tc=dscp << 2)
        if workload.ipv6
        else api.IP(src="198.51.100.2", dst=str(plan.FIRST_IPV4 + 1), tos=dscp << 2)
    )
    return (
        api.Ether(src=plan.TREX_MACS[0], dst=plan.ACCESS_MAC) / ip / api.UDP(dport=5001, chksum=0)
    )


def randomiser(workload: plan.Workload) -> Any:
    """Returns a field engine program that randomizes the prefix, source port and DSCP."""
    vm = api.STLVM()
    vm.var(name="port", min_value=1024, max_value=65535, size=2, op="random")
    vm.write(fv_name="port", pkt_offset="UDP.sport")
    vm.var(name="dscp", min_value=0, max_value=63, size=1, op="random")
    if workload.ipv6:
        first, count, offset = int(plan.FIRST_IPV6) >> 80 & 0xFFFFFFFF, workload.prefixes, 14 + 26
        vm.write_mask(fv_name="dscp", pkt_offset=14, pkt_cast_size=2, mask=0x0FC0, shift=6)
    else:
        first, count, offset = int(plan.FIRST_IPV4), workload.prefixes << 8, 14 + 16
        vm.write_mask(fv_name="dscp", pkt_offset=15, pkt_cast_size=1, mask=0xFC, shift=2)
    vm.var(name="destination", min_value=first, max_value=first + count - 1, size=4, op="random")
    vm.write(fv_name="destination", pkt_offset=offset)
    if not workload.ipv6:
        vm.fix_chksum()
    return vm


def load_streams(workload: plan.Workload, size: str) -> list[Any]:
    packet = headers(workload)
    return [
        api.STLStream(
            packet=api.STLPktBuilder(
                pkt=packet / bytes(max(0, frame - FCS - len(packet))), vm=randomiser(workload)
            ),
            mode=api.STLTXCont(pps=share),
            random_seed=frame,
        )
        for frame, share in SIZES[size].items()
    ]


def latency_streams(workload: plan.Workload) -> list[Any]:
    """Returns a stream for each of three classes. A stream's id is its DSCP."""
    return [
        api.STLStream(
            packet=api.STLPktBuilder(pkt=headers(workload, dscp) / bytes(LATENCY_SIGNATURE + 2)),
            mode=api.STLTXCont(pps=LATENCY_PPS),
            flow_stats=api.STLFlowLatencyStats(pg_id=dscp),
        )
        for dscp in LATENCY_DSCPS.values()
    ]


class Profile:
    def get_streams(self, tunables: list[str], **_: Any) -> list[Any]:
        parser = argparse.ArgumentParser("streams.py")
        parser.add_argument("--workload", choices=plan.WORKLOADS, default="per-flow")
        parser.add_argument("--size", choices=SIZES, default="64")
        parser.add_argument("--latency", action="store_true")
        options = parser.parse_args(tunables)
        workload = plan.WORKLOADS[options.workload]
        return load_streams(workload, options.size) + (
            latency_streams(workload) if options.latency else []
        )


def register() -> Profile:
    return Profile()
