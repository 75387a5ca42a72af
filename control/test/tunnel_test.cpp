// Tests of the Tunnel Encapsulation attribute of SR Policy routes, and of the rules for accepting a
// candidate path from BGP.

#include <gmock/gmock.h>

#include <random>

#include "control/bgp/sr_policy/acceptance.hpp"
#include "control/test/messages.hpp"

namespace segue::test {
namespace {

using namespace bgp;
using testing::HasSubstr;

const std::string type_b = "0d12 0000" + some_ipv6;

std::string list(const std::string& sub_tlvs) { return "80" + sized(2, "00" + sub_tlvs); }
std::string constituent(const std::string& value) { return "7e" + sized(1, "0000" + value); }
Bytes tunnel(const std::string& sub_tlvs) { return hex("000f" + sized(2, sub_tlvs)); }

DecodedPath decoded(const std::string& sub_tlvs) {
  return must(decode_tunnel(tunnel(sub_tlvs), {}));
}

Result<PolicyRoute> accepted(Attributes attributes, const config::Bgp& settings = {}) {
  if (!attributes.tunnel_encapsulation) attributes.tunnel_encapsulation = tunnel(list(type_b));
  return accept_policy(attributes, session_with(), settings);
}

/// Returns why a path of color 300 with these sub-TLVs is treated as withdrawn, or "" if the path
/// is accepted.
std::string fault(const std::string& sub_tlvs) {
  const auto outcome =
      accepted({.communities = {no_advertise}, .tunnel_encapsulation = tunnel(sub_tlvs)})
          .and_then([](const PolicyRoute& route) {
            return accept_nlri({{ip("2001:db8::1"), Color{300}}, 1}, route);
          });
  return outcome ? "" : outcome.error();
}

CandidatePath elaborate_path() {
  const SidStructure structure{19, 32, 16, 16, 0};
  const IpAddress a = ip("2001:db8::a");
  const IpAddress b = ip("192.0.2.2");
  return {.preference = 7,
          .priority = 3,
          .name = std::string("a\0\xff", 3),
          .policy_name = std::string(300, 'p'),
          .binding_sids = {{.label = 24000, .specified_only = true},
                           {.sid = sid("2001:db8::b"),
                            .structure = structure,
                            .drop_upon_invalid = true}},
          .segment_lists = {
              {Weight{5},
               {{.type = 'B', .verify = true, .sid = sid("2::1"), .structure = structure},
                {.type = 'I', .algorithm = 128, .addresses = {a}},
                {.type = 'J', .sid = sid("2::2"), .addresses = {a, a}, .interfaces = {1, 2}},
                {.type = 'K', .structure = structure, .addresses = {a, a}}},
               {{0, 30}, {2, 5}}},
              {Weight{0},
               {{.type = 'A', .label_word = 16001 << 12},
                {.type = 'C', .label_word = 1, .addresses = {b}},
                {.type = 'D', .addresses = {a}},
                {.type = 'E', .addresses = {b}, .interfaces = {9}},
                {.type = 'F', .addresses = {b, b}},
                {.type = 'G', .addresses = {a, a}, .interfaces = {1, 2}},
                {.type = 'H', .label_word = 2, .addresses = {a, a}}}}}};
}

TEST(Tunnel, EncodesSection5OfTheCompositeDraft) {
  const CandidatePath path{.preference = 70,
                           .name = "pf300",
                           .constituents = {for_class(1, 100), for_class(2, 200, true)}};
  EXPECT_EQ(encode_tunnel(path, {}), tunnel(R"(0c06 0000 00000046  810006 00 7066333030
      7e0e 0000 00000064 00000001 0102 0001  7e0e 0000 000000c8 00000001 0102 8002)"));
}

TEST(Tunnel, CarriesEveryFieldAndSegmentType) {
  EXPECT_EQ(must(decode_tunnel(encode_tunnel(elaborate_path(), {}), {})).path, elaborate_path());
}

TEST(Tunnel, ReservedBitsAreSentAsZeroAndIgnored) {
  const auto resent = [](const std::string& sub_tlvs) {
    return encode_tunnel(decoded("0c06 0000 00000007" + sub_tlvs).path, {});
  };
  EXPECT_EQ(resent("7e0e ffff 00000064 00000001 0102 7ff9"),
            tunnel("0c06 0000 00000007" + constituent("00000064 00000001 0102 0001")));
  EXPECT_EQ(resent(list("dd06 02ff 0000001e")),
            tunnel("0c06 0000 00000007" + list("0906 0000 00000001 dd06 0200 0000001e")));
}

TEST(Tunnel, UsesTheConfiguredCodePoints) {
  const CandidatePath path{.constituents = {for_class(1, 100)}};
  const CodePoints other{.constituent = 40, .forwarding_class = 200};
  EXPECT_EQ(must(decode_tunnel(encode_tunnel(path, other), other)).path, path);
  EXPECT_EQ(must(decode_tunnel(encode_tunnel(path, other), {})).unsupported, "sub-TLV 40");
}

TEST(Tunnel, TheFirstOfARepeatedSubTlvCounts) {
  const CandidatePath path = decoded("0c06 0000 00000007 0c06 0000 00000008" +
                                     list("0906 0000 00000002 0906 0000 00000003" + type_b))
                                 .path;
  EXPECT_EQ(path.preference, 7);
  EXPECT_EQ(path.segment_lists.at(0).weight, Weight{2});
}

TEST(Tunnel, IgnoresTheSubTlvsOfRfc9012ButNotUnknownOnes) {
  EXPECT_EQ(decoded("0408 030b000000000001 0600").unsupported, "");
  EXPECT_EQ(decoded("fd0001 00").unsupported, "sub-TLV 253");
  EXPECT_EQ(decoded(list("1306 000000000001")).unsupported, "sub-TLV 19 of a segment list");
  // Inside a constituent, unlike at the top level, a type over 127 has a one-octet length field.
  const DecodedPath nested = decoded(constituent("00000001 00000001 c801 ff 0102 0005"));
  EXPECT_EQ(nested.unsupported, "sub-TLV 200 of a constituent");
  EXPECT_EQ(nested.path.constituents.at(0).forwarding_class, ForwardingClass{5});
}

TEST(Tunnel, FindsAllElevenMalformedConditions) {
  const std::string weighted = constituent("00000064 00000001");
  const std::string classed = constituent("000000c8 00000001 0102 0001");
  const std::vector<std::string> cases{
      list(type_b) + weighted,
      classed + constituent("00000064 00000001 0102 8001"),
      constituent("00000064 00000000") + constituent("000000c8 00000000"),
      constituent("00000064 00000001 0102 0001 0102 0002"),
      constituent("00000064 00000001 0101 01"),
      weighted + classed,
      constituent("0000012c 00000001"),
      constituent("00000064 000001"),
      constituent("00000000 00000001"),
      weighted + weighted,
      "0c06 0000 00000007"};
  for (std::size_t i = 0; i < cases.size(); ++i) {
    EXPECT_THAT(fault(cases[i]), HasSubstr(fmt::format("(malformed condition {})", i + 1)));
  }
  EXPECT_EQ(fault(constituent("00000064 00000000 0102 7ff8")), "");
  EXPECT_EQ(fault(list("")), "");
}

TEST(Tunnel, WrongLengthsAreFaults) {
  EXPECT_THAT(fault("0c05 0000 000007"), HasSubstr("Preference sub-TLV cannot have length 5"));
  EXPECT_THAT(fault("0d03 000000"), HasSubstr("Binding SID"));
  EXPECT_THAT(fault("810000"), HasSubstr("Name"));
  EXPECT_THAT(fault("800000"), HasSubstr("Segment List"));
  EXPECT_THAT(fault("0c07 0000 00000007"), HasSubstr("overruns"));
  EXPECT_THAT(fault(list("0d13 0000" + some_ipv6 + "00")), HasSubstr("length 19"));
  EXPECT_THAT(fault(list("dd05 0000 000001")), HasSubstr("length 5"));
  EXPECT_THAT(fault(constituent("00000064 00000001 0902 00")), HasSubstr("overruns"));
  EXPECT_THAT(decode_tunnel(hex("0008 0000"), {}).error(), HasSubstr("tunnel type is 8"));
  EXPECT_THAT(decode_tunnel(hex("000f 0000 000f 0000"), {}).error(), HasSubstr("more than"));
}

TEST(Tunnel, WhatDecodesFromDamagedBytesEncodesToTheSame) {
  std::mt19937 random(1);
  const Bytes intact = encode_tunnel(elaborate_path(), {});
  int still_decodable = 0;
  for (int round = 0; round < 3000; ++round) {
    Bytes damaged = intact;
    damaged[random() % damaged.size()] = static_cast<std::uint8_t>(random());
    const auto first = decode_tunnel(damaged, {});
    if (!first) continue;
    ++still_decodable;
    ASSERT_EQ(must(decode_tunnel(encode_tunnel(first->path, {}), {})).path, first->path);
  }
  EXPECT_THAT(still_decodable, testing::AllOf(testing::Gt(1000), testing::Lt(2950)));
}

TEST(Acceptance, FollowsRouteTargetsAndNoAdvertise) {
  const ExtendedCommunity ours{0x0102'c0000201'0007};
  const ExtendedCommunity theirs{0x0102'c0000209'0000};
  const ExtendedCommunity by_as{0x0002'fde8'00000001};
  EXPECT_TRUE(must(accepted({.communities = {no_advertise}})).is_usable());
  EXPECT_TRUE(must(accepted({.extended_communities = {theirs, ours}})).is_usable());
  EXPECT_FALSE(must(accepted({.extended_communities = {theirs}})).is_usable());
  EXPECT_FALSE(must(accepted({.communities = {no_advertise}, .extended_communities = {theirs}}))
                   .is_usable());
  EXPECT_FALSE(
      must(accepted({.communities = {no_advertise}, .extended_communities = {by_as}})).is_usable());
  EXPECT_THAT(accepted({.extended_communities = {by_as}}).error(), HasSubstr("NO_ADVERTISE"));
}

TEST(Acceptance, AnUnknownSubTlvMakesAPathUnusableUnlessIgnored) {
  const Attributes attributes{.communities = {no_advertise},
                              .tunnel_encapsulation = tunnel(list(type_b) + "7b00")};
  EXPECT_FALSE(must(accepted(attributes)).is_usable());
  EXPECT_TRUE(must(accepted(attributes, {.ignore_unknown_sub_tlvs = true})).is_usable());
}

TEST(Acceptance, TheOriginatorIsTheFirstThatIsKnown) {
  Attributes attributes{.as_path = AsPath{}, .communities = {no_advertise}};
  const auto originator = [&] { return must(accepted(attributes)).originator; };
  EXPECT_EQ(originator(), (control::Originator{65000, ip("192.0.2.2")}));
  attributes.originator_id = 0xc0000203;
  EXPECT_EQ(originator().address, ip("192.0.2.3"));
  attributes.extended_communities = {{0x0103'c0000204'0000}};
  attributes.as_path = AsPath{{{AsPath::Kind::sequence, {1, 2}}}};
  EXPECT_EQ(originator(), (control::Originator{2, ip("192.0.2.4")}));
}

}  // namespace
}  // namespace segue::test
