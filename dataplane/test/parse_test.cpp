#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <random>

#include "dataplane/test/packets.hpp"

namespace segue::test {
namespace {

using namespace dataplane;
using config::InstructionSet;

constexpr Ingress ingress{0x010a00000002, 7};

Burst parsed(const Mbufs& mbufs, decltype(VectorStages::parse) parse = parse_plain) {
  Burst burst;
  load(burst, mbufs.all());
  parse(burst, ingress, burst.all());
  return burst;
}

std::string fate(const Bytes& frame) {
  const Burst burst = parsed(Mbufs({frame}));
  if ((burst.ipv4 | burst.ipv6) != 0) return burst.expiring != 0 ? "hop_limit" : "ok";
  return std::string(to_string(static_cast<DropReason>(burst.target[0])));
}

std::uint32_t hash_of(const Packet& packet) { return parsed(Mbufs({packet.frame()})).hash[0]; }

const IpAddress ipv6 = ip("2001:db8:ce::1");

/// Returns the frame with some octets overwritten, and the IPv4 checksum recomputed.
Bytes patched(const Packet& packet, std::size_t offset, const char* digits) {
  Bytes frame = packet.frame();
  std::ranges::copy(hex(digits), frame.begin() + static_cast<long>(offset));
  if (packet.destination.family == IpFamily::ipv4 && offset != 24) seal_ipv4(frame);
  return frame;
}

TEST(Parse, NamesWhatIsWrongWithAFrame) {
  EXPECT_EQ(fate(Packet{}.frame()), "ok");
  EXPECT_EQ(fate(patched({}, 5, "02")), "other_mac");
  EXPECT_EQ(fate(patched({}, 0, "ffffffffffff")), "link_multicast");
  EXPECT_EQ(fate(patched({}, 12, "0806")), "not_ip");
  EXPECT_EQ(fate(patched({}, 14, "65")), "bad_header");
  EXPECT_EQ(fate(patched({}, 14, "44")), "bad_header");
  EXPECT_EQ(fate(patched({}, 16, "0013")), "bad_header");
  EXPECT_EQ(fate(patched({}, 16, "002f")), "truncated");
  EXPECT_EQ(fate(patched({}, 24, "1234")), "bad_checksum");
  EXPECT_EQ(fate(patched({}, 22, "01")), "hop_limit");
  EXPECT_EQ(fate(patched({}, 26, "7f")), "bad_source");
  EXPECT_EQ(fate(patched({}, 30, "e0")), "bad_destination");
  EXPECT_EQ(fate(patched({}, 30, "a9fe")), "bad_destination");

  EXPECT_EQ(fate(Packet{ipv6}.frame()), "ok");
  EXPECT_EQ(fate(patched({ipv6}, 14, "40")), "bad_header");
  EXPECT_EQ(fate(patched({ipv6}, 18, "001b")), "truncated");
  EXPECT_EQ(fate(patched({ipv6}, 21, "00")), "hop_limit");
  EXPECT_EQ(fate(patched({ipv6}, 22, "fe80")), "bad_source");
  EXPECT_EQ(fate(Packet{ip("ff02::1")}.frame()), "bad_destination");
  EXPECT_EQ(fate(Packet{ip("::1")}.frame()), "bad_destination");
}

TEST(Parse, EveryTruncationIsCaught) {
  for (const Packet& packet : {Packet{}, Packet{ipv6}}) {
    for (Bytes frame = packet.frame(); !frame.empty();) {
      frame.pop_back();
      EXPECT_EQ(fate(frame), "truncated") << frame.size();
    }
  }
}

TEST(FlowHash, FollowsPortsButNotDscpOrOptions) {
  EXPECT_NE(hash_of({}), hash_of({.source_port = 1025}));
  EXPECT_NE(hash_of({}), hash_of({.protocol = IPPROTO_TCP}));
  EXPECT_EQ(hash_of({}), hash_of({.dscp = 46, .payload = 100, .options = hex("01010101")}));
  EXPECT_NE(hash_of({ipv6}), hash_of({.destination = ipv6, .source_port = 1025}));
  EXPECT_EQ(hash_of({ipv6}), hash_of({.destination = ipv6,
                                      .protocol = IPPROTO_HOPOPTS,
                                      .flow_label = 5,
                                      .options = hex("3c00 010400000000 1100 010400000000")}));
}

TEST(FlowHash, IsTheSameForAllFragmentsOfAPacket) {
  EXPECT_EQ(hash_of({.fragment = 0x2000}), hash_of({.source_port = 9, .fragment = 0x00b9}));
  const auto fragment = [](const char* header, std::uint16_t data) {
    return hash_of({.destination = ipv6,
                    .source_port = data,
                    .protocol = IPPROTO_FRAGMENT,
                    .options = hex(header)});
  };
  EXPECT_EQ(fragment("1100 0001 00000007", 1), fragment("1100 05a8 00000007", 2));
}

TEST(FlowHash, UsesTheFlowLabelWhereThereAreNoPorts) {
  const auto esp = [](std::uint32_t label, std::uint16_t data) {
    return hash_of(
        {.destination = ipv6, .source_port = data, .protocol = IPPROTO_ESP, .flow_label = label});
  };
  EXPECT_EQ(esp(1, 1), esp(1, 2));
  EXPECT_NE(esp(1, 1), esp(2, 1));
}

/// Returns a mostly valid frame, with a few octets set to the boundary values of the parser's
/// checks.
Bytes nearly_valid_frame(std::mt19937& random) {
  constexpr std::array<std::uint8_t, 23> edges{4,   41,  43,  0,   1,    2,    6,   17,
                                               20,  23,  24,  44,  0x45, 127,  132, 169,
                                               223, 224, 253, 254, 255,  0x80, 0x20};
  const auto octet = [&] { return static_cast<std::uint8_t>(random()); };
  const bool ipv4 = random() % 2 == 0;
  Bytes frame = Packet{.destination = ipv4 ? ip("169.1.254.1") : ipv6,
                       .dscp = static_cast<std::uint8_t>(random() % 64),
                       .source_port = static_cast<std::uint16_t>(random()),
                       .payload = static_cast<std::uint16_t>(random() % 40)}
                    .frame();
  if (!ipv4 && random() % 2 == 0) {
    frame[17] = octet();
    frame[20] = std::array<std::uint8_t, 3>{4, 41, 43}[random() % 3];
    frame[54] = edges[random() % 8];
  }
  for (auto changes = random() % 4; changes > 0; --changes) {
    frame[random() % 42] = random() % 4 == 0 ? octet() : edges[random() % edges.size()];
  }
  if (ipv4 && random() % 8 != 0) seal_ipv4(frame);
  if (random() % 8 == 0) frame.resize(random() % (frame.size() + 20), octet());
  return frame;
}

void expect_same_as_plain(InstructionSet set) {
  EXPECT_TRUE(rc::check([&](std::uint32_t seed) {
    std::mt19937 random(seed);
    for (int round = 0; round < 20; ++round) {
      std::vector<Bytes> frames(1 + random() % Burst::capacity);
      std::ranges::generate(frames, [&] { return nearly_valid_frame(random); });
      const Mbufs mbufs(frames, 256);
      const Burst plain = parsed(mbufs);
      const Burst vector = parsed(mbufs, stages_for(set).parse);
      RC_ASSERT(vector.ipv4 == plain.ipv4);
      RC_ASSERT(vector.ipv6 == plain.ipv6);
      RC_ASSERT(vector.tunnels == plain.tunnels);
      RC_ASSERT(vector.expiring == plain.expiring);
      for (unsigned i = 0; i < frames.size(); ++i)
        RC_ASSERT(parsed_facts(vector, i) == parsed_facts(plain, i));
    }
  }));
}

TEST(Parse, EachInstructionSetOfThisCpuEqualsPlain) {
  for (const InstructionSet set : instruction_sets()) {
    SCOPED_TRACE(config::instruction_set_names[raw(set)]);
    expect_same_as_plain(set);
  }
}

}  // namespace
}  // namespace segue::test
