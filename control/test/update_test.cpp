// Tests of the UPDATE codec, including the error handling of RFC 7606.

#include <gmock/gmock.h>

#include "control/test/messages.hpp"

namespace segue::test {
namespace {

using namespace bgp;
using testing::ElementsAre;

const std::string next_hop = "400304 c0000202";
const std::string mandatory_attributes = origin_and_path + next_hop;
const std::string a_prefix = "18 cb0071";
const std::string ipv6_reach = mp_reach("000201 10" + some_ipv6 + "00 20 20010db8");

Update decoded(const Bytes& body, const Session& session = session_with()) {
  return decode_update(body, session);
}

TEST(Update, ReadsClassicAndMultiprotocolNlri) {
  const Update update = decoded(
      update_body(mandatory_attributes + ipv6_reach + "800404 00000007 c01008 030b00000000012c",
                  "17 cb0071", "08 0a"));
  EXPECT_FALSE(update.fault);
  EXPECT_THAT(update.withdrawn, ElementsAre(prefix("10.0.0.0/8")));
  ASSERT_EQ(update.announced.size(), 2);
  EXPECT_EQ(update.announced[0].next_hop, ip("2001:db8::1"));
  EXPECT_THAT(update.announced[0].nlri, ElementsAre(prefix("2001:db8::/32")));
  EXPECT_EQ(update.announced[1].next_hop, ip("192.0.2.2"));
  EXPECT_THAT(update.announced[1].nlri, ElementsAre(prefix("203.0.112.0/23")));
  EXPECT_EQ(update.attributes.med, 7);
  EXPECT_EQ(update.attributes.extended_communities.at(0).color(), RouteColor{Color{300}});
}

TEST(Update, TakesAnIpv6NextHopForIpv4) {
  const std::string link_local = "fe800000000000000000000000000001";
  const Update update = decoded(update_body(
      origin_and_path + mp_reach("000101 20" + some_ipv6 + link_local + "00" + a_prefix)));
  EXPECT_FALSE(update.fault);
  EXPECT_EQ(update.announced.at(0).next_hop, ip("2001:db8::1"));
}

TEST(Update, TakesEachFormOfNextHopThatRoutersSend) {
  const std::string link_local = "fe800000000000000000000000000002";
  const std::string zero(32, '0');
  const std::string rd(16, '0');
  const auto read = [](const std::string& family, const std::string& field,
                       const std::string& nlri) {
    const Update update =
        decoded(update_body(origin_and_path + mp_reach(family + sized(1, field) + "00" + nlri)));
    EXPECT_FALSE(update.fault);
    const Announcement& each = update.announced.at(0);
    return fmt::format("{} {} [{}]", each.next_hop, each.link_local.value_or(IpAddress{}),
                       fmt::join(update.deviations, " "));
  };
  const auto unicast = [&](const std::string& field) { return read("000201", field, "00"); };
  const auto vpn = [&](const std::string& field) {
    return read("000280", field, "58 000031" + rd);
  };
  EXPECT_EQ(unicast(some_ipv6 + link_local), "2001:db8::1 fe80::2 []");
  EXPECT_EQ(unicast(some_ipv6 + zero), "2001:db8::1 :: []");
  for (const std::string& field : {link_local, zero + link_local, link_local + link_local})
    EXPECT_EQ(unicast(field), "fe80::2 fe80::2 [link_local_next_hop]");
  EXPECT_EQ(unicast("c0000202"), "192.0.2.2 :: [next_hop_length]");
  EXPECT_EQ(vpn(rd + some_ipv6 + rd + link_local), "2001:db8::1 fe80::2 []");
  EXPECT_EQ(vpn(rd + some_ipv6 + link_local), "2001:db8::1 fe80::2 [next_hop_length]");
  EXPECT_EQ(vpn(rd + "c0000202"), "192.0.2.2 :: [next_hop_length]");
  EXPECT_EQ(read("000149", "", "60 00000001 00000001 c0000209"), ":: :: [next_hop_length]");
}

TEST(Update, IgnoresTheNextHopAttributeBesideMultiprotocolNlri) {
  EXPECT_FALSE(decoded(update_body(origin_and_path + "400310" + some_ipv6 + ipv6_reach)).fault);
}

TEST(Update, ABgpLsNlriHasOneNameInWhateverOrderItsTlvsCome) {
  const std::string asn = "0200 0004 0000fde8";
  const std::string router = "0203 0006 000000000001";
  const std::string topology = "0107 0002 0002";
  const std::string sid = "0206 0010" + some_ipv6;
  const auto withdrawing = [](const std::string& node, const std::string& more) {
    const std::string nlri = "0006" + sized(2, "02 0000000000000000 0100" + sized(2, node) + more);
    return decoded(update_body(mp_unreach("400447" + nlri)));
  };
  const Update ascending = withdrawing(asn + router, topology + sid);
  EXPECT_TRUE(ascending.deviations.empty());
  for (const Update& other :
       {withdrawing(asn + router, sid + topology), withdrawing(router + asn, topology + sid)}) {
    EXPECT_EQ(other.withdrawn.at(0), ascending.withdrawn.at(0));
    EXPECT_THAT(other.deviations, ElementsAre(Deviation::link_state_order));
  }
  const auto remote = [](const std::string& fields) { return "0101" + sized(2, fields); };
  const std::string other_asn = "0200 0004 0000fde9";
  EXPECT_EQ(withdrawing(router, remote(router + asn) + remote(other_asn + router)).withdrawn.at(0),
            withdrawing(router, remote(asn + router) + remote(other_asn + router)).withdrawn.at(0));
  // A node descriptor with two router IDs is ambiguous, so the NLRI is discarded.
  const Update ambiguous = withdrawing(router + router, topology + sid);
  EXPECT_TRUE(ambiguous.withdrawn.empty());
  EXPECT_EQ(must(ambiguous.fault).remedy, Remedy::discard);
}

TEST(Update, HasPathIdentifiersInTheFamiliesThatNegotiatedThem) {
  Session session = session_with();
  session.add_path = {Family::ipv4_unicast};
  const Update update =
      decoded(update_body(mandatory_attributes + mp_unreach("000201 20 20010db8"),
                          "00000007" + a_prefix + "00000008" + a_prefix, "00000009 08 0a"),
              session);
  EXPECT_FALSE(update.fault);
  EXPECT_THAT(update.withdrawn, ElementsAre(prefix("2001:db8::/32"), prefix("10.0.0.0/8")));
  EXPECT_EQ(update.withdrawn_ids[0], std::nullopt);
  EXPECT_EQ(update.withdrawn_ids[1], PathId{9});
  EXPECT_EQ(update.announced.at(0).nlri.size(), 2);
  EXPECT_EQ(update.announced.at(0).path_ids[1], PathId{8});
  EXPECT_EQ(must(decoded(update_body("", "", "000009"), session).fault).remedy,
            Remedy::reset_session);
}

TEST(Update, KnowsEndOfRib) {
  for (const Family family : all_families) {
    EXPECT_EQ(updates_in(encode_end_of_rib(family), session_with()).at(0).end_of_rib, family);
  }
  EXPECT_FALSE(decoded(update_body(mp_unreach("000201 00"))).end_of_rib);
}

TEST(Update, RestoresFourOctetAsNumbersFromAnOldSpeaker) {
  Session old = session_with(65001);
  old.four_octet_as = false;
  const std::string attributes =
      "40010100 400208 0203 fde9 5ba0 0007 c0110a 0202 fa56ea00 00000007" + next_hop;
  const auto path = [&](const std::string& more) {
    return to_string(
        must(decoded(update_body(attributes + more, a_prefix), old).attributes.as_path));
  };
  EXPECT_EQ(path(""), "65001 4200000000 7");
  const std::string aggregator = "c00706 0009 c0000202";
  const std::string as4_aggregator = "c01208 fa56ea00 c0000202";
  EXPECT_EQ(path(aggregator), "65001 4200000000 7");
  EXPECT_EQ(path("c00706 5ba0 c0000202" + as4_aggregator), "65001 4200000000 7");
  EXPECT_EQ(path(aggregator + as4_aggregator), "65001 23456 7");
  EXPECT_EQ(path(aggregator + "c01204 fa56ea00"), "65001 4200000000 7");
}

TEST(Update, SendsFourOctetAsNumbersToAnOldSpeaker) {
  Session old = session_with(65001);
  old.four_octet_as = false;
  const Attributes attributes{.as_path = AsPath{{{AsPath::Kind::sequence, {4200000000}}}},
                              .local_pref = 1};
  EXPECT_EQ(encode(attributes, old), hex("400204 0201 5ba0 c01106 0201 fa56ea00"));
}

TEST(Update, DropsInternalAttributesFromAnExternalPeer) {
  const Update update = decoded(
      update_body(mandatory_attributes + "400501 00 800904 c0000201", a_prefix), session_with(1));
  EXPECT_FALSE(update.fault);
  EXPECT_FALSE(update.attributes.local_pref);
  EXPECT_FALSE(update.attributes.originator_id);
}

TEST(Update, SplitsLongListsOfNlri) {
  Announcement announcement{ip("2001:db8::1"), {}};
  for (std::uint32_t i = 0; i < 3000; ++i)
    announcement.nlri.emplace_back(Prefix::host(IpAddress::ipv4(i)));
  Bytes stream;
  must(encode_announcement(announcement, {Origin::igp, AsPath{}}, session_with(), stream));
  encode_withdrawal(announcement.nlri, stream);
  std::vector<Nlri> announced;
  std::vector<Nlri> withdrawn;
  for (const Update& update : updates_in(stream, session_with())) {
    for (const Announcement& each : update.announced)
      std::ranges::copy(each.nlri, std::back_inserter(announced));
    std::ranges::copy(update.withdrawn, std::back_inserter(withdrawn));
  }
  EXPECT_EQ(announced, announcement.nlri);
  EXPECT_EQ(withdrawn, announcement.nlri);
}

struct Malformed {
  std::string name;
  Bytes body;
  Remedy remedy;
};

class Rfc7606 : public testing::TestWithParam<Malformed> {};

TEST_P(Rfc7606, GivesItsVerdict) {
  const Update update = decoded(GetParam().body);
  EXPECT_EQ(must(update.fault).remedy, GetParam().remedy) << must(update.fault).cause;
  // The NLRI must still be decoded, so that the route can be withdrawn or kept.
  if (GetParam().remedy <= Remedy::treat_as_withdraw) {
    EXPECT_EQ(update.announced.size(), 1);
  }
}

Bytes with(const std::string& attributes) { return update_body(attributes, a_prefix); }

using enum Remedy;
const std::vector<Malformed> malformed{
    {"LengthsOverrun", hex("0000 00ff 40010100"), reset_session},
    {"PrefixTooLong", update_body(mandatory_attributes, "21 cb00710000"), reset_session},
    {"WithdrawnOverruns", update_body("", "", "18 cb00"), reset_session},
    {"ReachTwice", update_body(origin_and_path + ipv6_reach + ipv6_reach), reset_session},
    {"ReachWithoutFamily", update_body(origin_and_path + mp_reach("0002")), reset_session},
    {"ReachOverruns", update_body(origin_and_path + "800e40 000201"), reset_session},
    {"UnknownWellKnown", with(mandatory_attributes + "406301 00"), reset_session},
    {"BadAttributeAndNoNlri", update_body("40010109"), reset_session},
    {"StrongestWins", update_body("40010109 400200" + next_hop, "21 cb00710000"), reset_session},
    {"NextHopLength", update_body(origin_and_path + mp_reach("000201 05 c000020200 00 00")),
     disable_family},
    {"PolicyNlriOverruns", update_body(mp_unreach("000149 60 00000001")), disable_family},
    {"ReachFlags", update_body(origin_and_path + "c" + ipv6_reach.substr(1)), disable_family},
    {"OriginValue", with("40010103 400200" + next_hop), treat_as_withdraw},
    {"OriginFlags", with("c0010100 400200" + next_hop), treat_as_withdraw},
    {"OriginMissing", with("400200" + next_hop), treat_as_withdraw},
    {"AsPathMissing", update_body("40010100" + ipv6_reach), treat_as_withdraw},
    {"AsPathEmptySegment", with("40010100 400202 0200" + next_hop), treat_as_withdraw},
    {"AsPathOverrun", with("40010100 400206 0202 00000001" + next_hop), treat_as_withdraw},
    {"AsPathZero", with("40010100 400206 0201 00000000" + next_hop), treat_as_withdraw},
    {"NextHopMissing", with(origin_and_path), treat_as_withdraw},
    {"NextHopMulticast", with(origin_and_path + "400304 e0000001"), treat_as_withdraw},
    {"MedLength", with(mandatory_attributes + "800402 0000"), treat_as_withdraw},
    {"LocalPrefLength", with(mandatory_attributes + "400500"), treat_as_withdraw},
    {"CommunitiesEmpty", with(mandatory_attributes + "c00800"), treat_as_withdraw},
    {"ClusterListLength", with(mandatory_attributes + "800a05 0000000000"), treat_as_withdraw},
    {"ExtendedCommunitiesLength", with(mandatory_attributes + "c01004 00000000"),
     treat_as_withdraw},
    {"LargeCommunitiesLength", with(mandatory_attributes + "c02004 00000000"), treat_as_withdraw},
    {"TunnelNotTransitive", with(mandatory_attributes + "801704 000f0000"), treat_as_withdraw},
    {"LastAttributeOverruns", with(mandatory_attributes + "c00808 00000000"), treat_as_withdraw},
    {"AtomicAggregateLength", with(mandatory_attributes + "400601 00"), discard},
    {"AggregatorLength", with(mandatory_attributes + "c00706 0001c0000202"), discard},
    {"AttributeTwice", with(mandatory_attributes + "40010109"), discard},
    {"UnknownFamily", with(mandatory_attributes + mp_unreach("001946 00")), discard},
    {"PolicyNlriOfTheOtherFamily",
     update_body(origin_and_path + mp_reach("000149 04 c0000202 00 c0 0000000100000001" +
                                            some_ipv6 + "60 0000000100000001 c0000209")),
     discard},
};

INSTANTIATE_TEST_SUITE_P(Each, Rfc7606, testing::ValuesIn(malformed),
                         [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace segue::test
