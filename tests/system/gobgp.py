"""GoBGP as a route reflector, and as a controller through its API."""

import functools
import importlib
import ipaddress
import subprocess
import sys
import tempfile
from pathlib import Path

import grpc
from google.protobuf.any_pb2 import Any

from lab.process import Process

PROTOS = next(Path("/usr/share/gocode/src/github.com/osrg/gobgp").glob("**/api/gobgp.proto")).parent

NEIGHBOR = """
[[neighbors]]
config = {{neighbor-address = "{address}", peer-as = 65000}}
transport.config = {{passive-mode = true}}
route-reflector.config.route-reflector-client = true
route-reflector.config.route-reflector-cluster-id = "192.0.2.50"
"""
DEFAULT_FAMILIES = ("ipv6-srpolicy", "ipv4-unicast", "ipv6-unicast")
FAMILY = '[[neighbors.afi-safis]]\nconfig = {{afi-safi-name = "{}"}}\n'


@functools.cache
def bindings():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [
                sys.executable,
                "-m",
                "grpc_tools.protoc",
                f"-I{PROTOS}",
                "-I/usr/include",
                f"--python_out={folder}",
                f"--grpc_python_out={folder}",
                *PROTOS.glob("*.proto"),
            ],
            check=True,
        )
        sys.path.append(folder)
        return [
            importlib.import_module(name)
            for name in ("gobgp_pb2", "attribute_pb2", "gobgp_pb2_grpc")
        ]


def packed(message):
    wrapper = Any()
    wrapper.Pack(message)
    return wrapper


def octets(address):
    return ipaddress.ip_address(address).packed


class GoBgp(Process):
    def __init__(self, folder, namespace, address, port, clients, families=DEFAULT_FAMILIES):
        self.api, self.attribute, services = bindings()
        families = "".join(map(FAMILY.format, families))
        (folder / "gobgp.toml").write_text(
            f'[global.config]\nas = 65000\nrouter-id = "192.0.2.50"\nport = {port}\n'
            f'local-address-list = ["{address}"]\n'
            + "".join(NEIGHBOR.format(address=client) + families for client in clients)
        )
        api = f"unix://{folder}/gobgp.sock"
        super().__init__(
            [
                *(namespace.prefix if namespace else ()),
                "gobgpd",
                "-f",
                folder / "gobgp.toml",
                "--api-hosts",
                api,
                "--pprof-disable",
            ],
            folder / "gobgp.log",
        )
        self.stub = services.GobgpApiStub(grpc.insecure_channel(api))

    def policy_path(self, color, endpoint, sids, headend):
        api, attribute = self.api, self.attribute
        family = api.Family(afi=api.Family.AFI_IP6, safi=api.Family.SAFI_SR_POLICY)
        nlri = packed(
            attribute.SRPolicyNLRI(
                length=192, distinguisher=1, color=color, endpoint=octets(endpoint)
            )
        )
        segments = attribute.TunnelEncapSubTLVSRSegmentList(
            weight=attribute.SRWeight(weight=1),
            segments=[
                packed(attribute.SegmentTypeB(flags=attribute.SegmentFlags(), sid=octets(sid)))
                for sid in sids
            ],
        )
        target = attribute.IPv4AddressSpecificExtended(
            is_transitive=True, sub_type=2, address=headend
        )
        attributes = [
            attribute.OriginAttribute(origin=0),
            attribute.MpReachNLRIAttribute(
                family=family, next_hops=["2001:db8:c::1"], nlris=[nlri]
            ),
            attribute.ExtendedCommunitiesAttribute(communities=[packed(target)]),
            attribute.TunnelEncapAttribute(
                tlvs=[attribute.TunnelEncapTLV(type=15, tlvs=[packed(segments)])]
            ),
        ]
        return api.Path(family=family, nlri=nlri, pattrs=map(packed, attributes))

    def add(self, path):
        self.stub.AddPath(self.api.AddPathRequest(path=path), timeout=30, wait_for_ready=True)

    def delete(self, path):
        self.stub.DeletePath(self.api.DeletePathRequest(family=path.family, path=path), timeout=30)
