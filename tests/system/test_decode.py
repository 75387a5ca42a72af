"""`segue decode`, on messages from other implementations."""

import ipaddress
import json
import random

import pytest
from scapy.layers.inet import IP, TCP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import CookedLinux, Dot1Q, Ether
from scapy.utils import PcapNgWriter, wrpcap

from bed import bgp_peer, segue
from lab.speaker import KEEPALIVE, UPDATE, message, open_message

FAMILIES = {
    (1, 73): "ipv4-sr-policy",
    (2, 73): "ipv6-sr-policy",
    (1, 128): "ipv4-vpn",
    (2, 128): "ipv6-vpn",
    (16388, 71): "link-state",
}
FRAGMENTS = {
    "tunnel-encap-value": "tunnel-attribute",
    "prefix-sid-value": "prefix-sid-attribute",
    "ls-attribute-value": "link-state-attribute",
    "ls-nlri": "link-state-nlri",
}
# Maps the test vectors' field names to Segue's, where they differ.
OUR_NAMES = {
    "algo": "algorithm",
    "asn": "originator_asn",
    "bsid": "sid",
    "len": "length",
    "mtid": "topology",
    "octets": "prefix",
    "originator": "originator_address",
    "sabm": "standard_applications",
    "udabm": "user_applications",
}


def decode(*words, **options):
    done = segue("decode", "--json", *words, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def check_tlvs(ours, theirs):
    assert [each["type"] for each in ours] == [kind for kind, _ in theirs]
    for tlv, (kind, value) in zip(ours, theirs):
        if isinstance(value, str) and value.startswith("0x"):
            assert tlv.get("value", tlv.get("octets")) == value[2:]
        elif "value" in tlv:
            assert tlv["value"] == value
        elif isinstance(value, dict):
            check_fields(tlv, value)
        elif "tlvs" in tlv:
            check_tlvs(tlv["tlvs"], value)
        else:
            numbers = [tlv[name] for name in list(tlv)[2:] if not name.startswith("flag")]
            assert value == ("/".join(map(str, numbers)) if kind == 1252 else numbers)


def check_fields(tlv, fields):
    for name, value in fields.items():
        if name == "sub":
            check_tlvs(tlv["tlvs"], value)
        elif name == "flags" and isinstance(value, str):
            assert tlv["flags"] == int(value, 16)
        elif name == "type":
            assert tlv["kind"] == chr(ord("A") + value - 1)
        elif name == "specified" and "label" in tlv:
            assert tlv["specified_label"] == value
        else:
            assert tlv[OUR_NAMES.get(name, name)] == value


def format_rd_or_rt(digits):
    """Formats a Route Distinguisher or Route Target from hex: a type octet, then the value."""
    kind, value = int(digits[:2], 16), bytes.fromhex(digits[2:])
    split = 2 if kind == 0 else 4
    first = int.from_bytes(value[:split], "big")
    first = ipaddress.ip_address(first) if kind == 1 else first
    return f"{first}:{int.from_bytes(value[split:], 'big')}"


def check_nlri(ours, theirs):
    assert len(ours) == len(theirs)
    for nlri, fields in zip(ours, theirs):
        for name, value in fields.items():
            if name == "tlvs":
                check_tlvs(nlri["tlvs"], value)
            elif name == "rd":
                assert nlri["rd"] == format_rd_or_rt(value[2:])
            else:
                assert nlri["instance" if name == "identifier" else name] == value


def check_service(ours, theirs):
    theirs = dict(theirs, transposition_length=theirs["transposition_len"])
    del theirs["transposition_len"]
    assert ours == [theirs]


def check_path(ours, sub_tlvs):
    """Checks how a candidate path is printed. The unit tests compare every decoded field."""
    theirs = [each["segment_list"] for each in sub_tlvs if "segment_list" in each]
    assert ours["preference"] == sub_tlvs[0]["preference"]
    assert [
        [each["weight"], *(part["sid"] or part["label"] for part in each["segments"])]
        for each in ours["segment_lists"]
    ] == [
        [part.get("weight") or part.get("sid") or part["label"] for part in each] for each in theirs
    ]


def check_update(ours, theirs):
    attributes = ours["attributes"]
    assert (ours["fault"], ours["attribute_types"]) == (None, theirs["attribute_types"])
    if unreach := theirs.get("mp_unreach"):
        assert ours["end_of_rib"] == FAMILIES[unreach["afi"], unreach["safi"]]
        return
    next_hop = ipaddress.ip_address(theirs["next_hop"])
    common = {
        "family": FAMILIES[theirs["afi"], theirs["safi"]],
        "next_hop": str(getattr(next_hop, "ipv4_mapped", None) or next_hop),
    }
    check_nlri(ours["nlri"], [each | common for each in theirs["nlri"]])
    if theirs["safi"] == 71:
        check_tlvs(attributes["link_state"], theirs["ls_attribute"])
    elif theirs["safi"] == 73:
        check_path(attributes["candidate_path"], theirs["tunnel_encap"])
    else:
        check_service(attributes["service_sids"], theirs["srv6_l3_service"])
        targets = [format_rd_or_rt(each[:2] + each[4:]) for each in theirs["ext_communities"]]
        assert attributes["route_targets"] == targets


def test_every_vector_decodes_to_its_expected_values(vectors):
    index = json.loads((vectors / "expected.json").read_text())
    assert {str(each.relative_to(vectors)) for each in vectors.rglob("*.hex")} == set(index)
    for name, entry in index.items():
        print(name)
        kind, expected = entry["kind"], entry["expected"]
        fragment = FRAGMENTS.get(kind)
        if kind == "sr-policy-nlri":
            fragment = f"ipv{ipaddress.ip_address(expected[0]['endpoint']).version}-{kind}"
        words = [vectors / name, *(["--as", fragment] if fragment else [])]
        [ours] = decode(*words)
        assert segue("decode", *words).stdout.count("\n") > 1
        if kind == "update":
            check_update(ours, expected)
        elif kind.endswith("-nlri"):
            check_nlri(ours["nlri"], expected)
        elif kind == "tunnel-encap-value":
            check_path(ours["candidate_path"], expected)
        elif kind == "prefix-sid-value":
            check_service(ours["service_sids"], expected)
        else:
            check_tlvs(ours["link_state"], expected)


@pytest.mark.parametrize("number, updates, with_a_sid", [(300, 45, 43), (500, 6, 2), (502, 28, 4)])
def test_captured_cisco_sessions_decode(vectors, number, updates, with_a_sid):
    messages = decode(vectors / f"pcap/cisco-bgp-srv6-l3vpn-{number}.pcap")
    assert [each["type"] for each in messages] == ["open", "keepalive"] + ["update"] * updates
    assert sum(bool(each["attributes"]["service_sids"]) for each in messages[2:]) == with_a_sid
    assert not any(each["fault"] for each in messages[2:])


def verdict(*words):
    [nlri] = decode(*words)[0]["nlri"]
    return f"{nlri['verdict']}: {nlri['reason']}"


def test_decode_says_why_a_headend_would_refuse_an_update(bed, updates):
    for condition in range(1, 12):
        result = verdict(updates[f"malformed-{condition}"].hex())
        assert result.startswith("treated as withdrawn") and f"condition {condition})" in result
    assert verdict(updates["per-flow"].hex()) == "accepted: "
    assert verdict(updates["withdraw"].hex()) == "withdrawn: "
    text = segue("decode", updates["per-flow-drop"].hex()).stdout
    assert "color 100, weight 0, forwarding class 7, drop if invalid" in text

    def verdict_with(name, more="", edit=lambda text: text):
        file = bed.write("judge.toml", edit(bed.example("headend.toml")) + more)
        return verdict("--config", file, updates[name].hex())

    assert "limits.constituents" in verdict_with("per-flow", "limits.constituents = 1\n")
    assert "is unknown" in verdict_with("per-flow", "[bgp.code-points]\nconstituent = 127\n")
    assert "outside srv6.locators" in verdict_with(
        "gobgp-bsid", '[srv6]\nlocators = ["fc00::/48"]\n'
    )
    other = verdict_with("gobgp-explicit", bgp_peer(2), lambda text: text.replace("2.1", "2.9"))
    assert other == "ignored: its Route Targets name other headends"
    [overrun] = decode(message(UPDATE, bytes.fromhex("0000ffff")).hex())
    assert overrun["fault"]["remedy"] == "session reset"


def test_the_composite_tlv_of_bgp_ls():
    def read(enterprise):
        inner = f"fde9 0008 {enterprise} fffffff9"
        value = f"fde8 001c {enterprise} ffffffff 00000064 00000002 {inner}"
        return decode("--as", "link-state-attribute", value)[0]["link_state"][0]

    ours = read("00007ed9")
    assert (ours["color"], ours["weight"], ours["tlvs"][0]["value"]) == (100, 2, 1)
    assert read("00000009")["name"] == "unknown"


def test_hex_as_people_paste_it(folder, updates):
    octets = updates["gold"]
    (folder / "raw").write_bytes(octets)
    plain = decode(octets.hex())
    assert decode(*octets.hex(" ").upper().split()) == plain
    assert decode(input=octets.hex(":") + "\r\n") == plain
    assert decode("-", input=", ".join(f"0x{each:02x}" for each in octets)) == plain
    assert decode(folder / "raw") == plain
    assert decode((octets * 2).hex()) == plain * 2


@pytest.mark.parametrize(
    "text, cause",
    [
        ("fff", "odd number"),
        ("ff\x1bff", r'character 3 is "\x1b"'),
        ("ff" * 16 + "002002", "cut short"),
        ("00" * 19, "--as"),
        ("no/such.pcap", "cannot open"),
        ("-", "no BGP message"),
    ],
)
def test_bad_input_is_named(text, cause):
    done = segue("decode", text, input="")
    assert (done.returncode, done.stdout) == (1, "") and cause in done.stderr


def test_damaged_vectors_get_a_verdict_and_never_a_crash(vectors, updates):
    whole = [bytes.fromhex(each.read_text()) for each in sorted(vectors.rglob("*.hex"))]
    whole = [each for each in (*whole, *updates.values()) if each.startswith(b"\xff" * 16)]
    rng = random.Random(1)
    damaged = [bytearray(rng.choice(whole)) for _ in range(4000)]
    for each in damaged:
        for _ in range(rng.randint(1, 3)):
            each[rng.randrange(19, len(each))] = rng.choice(
                [0, 1, 255, rng.randrange(256)]
            )
    text = b"".join(damaged).hex()
    assert len(decode(input=text)) == len(damaged)
    assert segue("decode", input=text).stdout.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "lower",
    [Ether() / Dot1Q() / IP(dst="127.0.0.1"), CookedLinux(proto=0x86DD) / IPv6(), IP()],
    ids=["vlan", "any", "raw"],
)
def test_a_capture_is_put_back_in_order(folder, updates, lower):
    stream = open_message() + message(KEEPALIVE) + updates["gold"] + updates["per-flow"] * 2
    first = 2**32 - 100

    def piece(start, length=60):
        return (
            lower
            / TCP(dport=1790, flags="A", seq=(first + start) % 2**32)
            / stream[start:][:length]
        )

    def kinds(packets, write=wrpcap):
        write(str(folder / "capture"), packets)
        return [each["type"] for each in decode(folder / "capture")]

    def write_pcapng(name, packets):
        with PcapNgWriter(name) as writer:
            writer.write(packets)

    pieces = [piece(start) for start in range(0, len(stream), 60)]
    syn = lower / TCP(dport=1790, flags="S", seq=first - 1)
    other = lower / TCP(dport=80, flags="A") / (b"\xff" * 99)
    everything = ["open", "keepalive", "update", "update", "update"]
    assert kinds([syn, other, *pieces[::-1], piece(30, 100), *pieces]) == everything
    if Ether in lower:  # Scapy marks every pcapng file as Ethernet.
        assert kinds(pieces, write_pcapng) == everything
    assert kinds(pieces[2:]) == everything[3:]
    assert kinds(pieces[:2] + pieces[3:-1]) == ["open", "keepalive", "gap", "update", "gap"]
