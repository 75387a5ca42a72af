// The wire formats of service routes (RFC 4364, RFC 9252) and the framing of BGP-LS (RFC 9552).

#include <gmock/gmock.h>

#include "control/bgp/codec/prefix_sid.hpp"
#include "control/test/messages.hpp"

namespace segue::test {
namespace {

using namespace bgp;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

const std::string vpn_next_hop = "18 0000000000000000" + some_ipv6 + "00";
const std::string vpn_nlri = "70 e00601 0000fde800000007 cb0071";

std::string tlv(const std::string& type, const std::string& value) {
  return type + sized(2, value);
}
std::string sid_information(const std::string& more = "") {
  return tlv("01", "00" + some_ipv6 + "00 0013 00" + more);
}

Update vpn_update(const std::string& prefix_sid, const std::string& nlri = vpn_nlri) {
  return decode_update(update_body(mp_reach("0001 80" + vpn_next_hop + nlri) + origin_and_path +
                                   "c028" + sized(1, prefix_sid)),
                       session_with());
}

TEST(Vpn, ARouteHasALabelADistinguisherAndASid) {
  const Update update = vpn_update(tlv("05", "00" + sid_information(tlv("01", "201010001030"))));
  EXPECT_FALSE(update.fault);
  const VpnNlri nlri{must(parse_route_distinguisher("65000:7")), prefix("203.0.113.0/24"), 0xe0060};
  EXPECT_THAT(update.announced.at(0).nlri, ElementsAre(nlri));
  EXPECT_EQ(must(choose_service_sid(update.attributes.service_sids, &nlri)).sid,
            sid("2001:db8:0:e006::1"));
  EXPECT_FALSE(choose_service_sid(update.attributes.service_sids, nullptr));

  Bytes withdrawal;
  encode_withdrawal(std::array<Nlri, 1>{nlri}, withdrawal);
  EXPECT_EQ(withdrawal,
            frame(MessageType::update,
                  update_body(mp_unreach("0001 80 70 800000 0000fde800000007 cb0071"))));
}

TEST(Vpn, ALabelStackCostsNeitherTheFamilyNorItsNeighbors) {
  const std::string rd = "0000fde800000007";
  const Update update = vpn_update(tlv("05", "00" + sid_information("")),
                                   "88 003e80 007d01" + rd + "0a0100" + vpn_nlri);
  EXPECT_FALSE(update.fault);
  EXPECT_THAT(update.deviations, ElementsAre(Deviation::label_stack));
  const VpnNlri stacked{must(parse_route_distinguisher("65000:7")), prefix("10.1.0.0/24"), 1000,
                        true};
  EXPECT_THAT(update.announced.at(0).nlri, ElementsAre(stacked, testing::_));
  EXPECT_TRUE(choose_service_sid(update.attributes.service_sids, &stacked));

  // With a label stack, nothing specifies which label holds the function of a transposed SID.
  const Update transposed =
      vpn_update(tlv("05", "00" + sid_information(tlv("01", "201010001030"))));
  EXPECT_FALSE(choose_service_sid(transposed.attributes.service_sids, &stacked));
}

TEST(Vpn, OneLabelNeedsNoBottomOfStackBitAndAWithdrawalMayRepeatTheStack) {
  const auto read = [](const std::string& afi, const std::string& nlri) {
    const Update update = decode_update(update_body(mp_unreach(afi + "80" + nlri)), session_with());
    return describe(update.withdrawn.at(0));
  };
  for (const std::string labels :
       {"800000", "000000", "e00600", "003e80 007d01", "003e80 003e90 007d01"}) {
    const std::size_t bits = 8 * hex(labels).size() + 64;
    EXPECT_EQ(read("0001", fmt::format("{:02x} {} 0000fde800000007 0a0100", bits + 24, labels)),
              "route 10.1.0.0/24 with RD 65000:7");
    EXPECT_EQ(read("0002", fmt::format("{:02x} {} 0001c00002010007 20010db8", bits + 32, labels)),
              "route 2001:db8::/32 with RD 192.0.2.1:7");
  }
}

TEST(Vpn, TheDeprecatedSidTlvCountsWhereThereIsNoOther) {
  const std::string old = tlv("04", "000100" + some_ipv6);
  const Update update = vpn_update(old);
  EXPECT_EQ(update.attributes.service_sids.at(0).sid, sid("2001:db8::1"));
  EXPECT_THAT(update.deviations, ElementsAre(Deviation::vpn_sid_tlv));
  const Update both = vpn_update(old + tlv("05", "00" + sid_information("")));
  EXPECT_EQ(both.attributes.service_sids.size(), 1);
  EXPECT_TRUE(both.deviations.empty());
}

TEST(Vpn, UnknownPartsOfThePrefixSidAreSteppedOver) {
  const Update update = vpn_update(
      tlv("01", "00") + tlv("05", "00" + tlv("09", "") + sid_information(tlv("09", "ff"))) +
      tlv("05", "00" + sid_information()));
  EXPECT_FALSE(update.fault);
  EXPECT_THAT(update.attributes.service_sids, ElementsAre(ServiceSid{sid("2001:db8::1"), 19}));
}

TEST(Vpn, LengthsThatDoNotNestWithdrawTheRoute) {
  for (const std::string& value :
       {tlv("05", ""), std::string("05 0002 00"), tlv("05", "00 01 0015 00"),
        tlv("05", "00" + tlv("01", "00" + some_ipv6)),
        tlv("05", "00" + sid_information("01 0006 20")),
        tlv("05", "00" + sid_information(tlv("01", "20")))}) {
    EXPECT_EQ(must(vpn_update(value).fault).remedy, Remedy::treat_as_withdraw) << value;
  }
}

TEST(Vpn, APrefixOfAnImpossibleLengthCostsTheFamily) {
  for (const char* nlri : {"18 e00601", "79 e00601 0000fde800000007 cb00710000"}) {
    EXPECT_EQ(must(vpn_update(tlv("05", "00"), nlri).fault).remedy, Remedy::disable_family) << nlri;
  }
}

TEST(Vpn, NamesAreReadInAllThreeForms) {
  for (const auto& [text, value] : {std::pair("65000:4294967295", 0x0000fde8ffffffffULL),
                                    {"192.0.2.1:7", 0x0001c00002010007},
                                    {"4200000000:7", 0x0002fa56ea000007}}) {
    EXPECT_EQ(parse_route_distinguisher(text), RouteDistinguisher{value});
    EXPECT_EQ(to_string(must(parse_route_target(text))), text);
  }
  for (const char* text : {"", "1", "1:", "65536:65536", "192.0.2.1:65536", "::1:1", "-1:1"}) {
    EXPECT_EQ(parse_route_target(text), std::nullopt) << text;
  }
}

Update link_state_update(const std::string& descriptors, const std::string& attribute = "") {
  const std::string nlri = tlv("0001", "02 0000000000000000" + descriptors);
  return decode_update(update_body(mp_reach("4004 47 04 c0000202 00" + nlri) + origin_and_path +
                                   "801d" + sized(1, attribute)),
                       session_with());
}

TEST(LinkState, AFaultCostsOnlyItsNlriOrTheAttribute) {
  const std::string asn = tlv("0200", "0000fde8");
  const std::string id = tlv("0204", "c0000202");
  EXPECT_FALSE(link_state_update(tlv("0100", asn + id)).fault);
  for (const std::string& node : {asn + id + "02", asn + asn}) {
    const Update update = link_state_update(tlv("0100", node));
    EXPECT_EQ(must(update.fault).remedy, Remedy::discard);
    EXPECT_THAT(update.announced, IsEmpty());
  }
  const Update update = link_state_update(tlv("0100", asn), "0402 0005 61");
  EXPECT_EQ(must(update.fault).remedy, Remedy::discard);
  EXPECT_THAT(update.announced, SizeIs(1));
  EXPECT_FALSE(update.attributes.link_state);
}

}  // namespace
}  // namespace segue::test
