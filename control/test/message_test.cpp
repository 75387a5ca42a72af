// Tests of BGP message framing, and of the OPEN and NOTIFICATION codecs.

#include <gtest/gtest.h>

#include "control/test/messages.hpp"

namespace segue::test {
namespace {

using namespace bgp;

const std::string marker(32, 'f');

Error framing_error(const std::string& digits) {
  return next_frame(hex(digits), standard_message_size).error().notification.error;
}

Error open_error(const std::string& digits) {
  return decode_open(hex(digits)).error().notification.error;
}

TEST(Framing, WaitsForTheWholeMessage) {
  const Bytes message = hex(marker + "0017 02 00000000");
  for (std::size_t size = 0; size <= message.size(); ++size) {
    const auto frame = next_frame(ByteView(message).first(size), standard_message_size);
    EXPECT_EQ(frame.value().has_value(), size == message.size());
  }
}

TEST(Framing, RefusesBadHeaders) {
  EXPECT_EQ(framing_error("00" + marker.substr(2) + "0013 04"), Error::not_synchronized);
  EXPECT_EQ(framing_error(marker + "0013 09"), Error::bad_message_type);
  for (const char* header : {"0012 04", "0014 04", "0016 02", "001c 01", "0014 03", "1001 02"}) {
    EXPECT_EQ(framing_error(marker + header), Error::bad_message_length) << header;
  }
}

TEST(Open, EncodesCapabilitiesAndALongAsNumber) {
  Open open{4200000000, 90, RouterId{0xc0000201}, {Family::ipv6_sr_policy}};
  open.extended_next_hops = {Family::ipv4_unicast, Family::ipv4_vpn};
  const Bytes body = hex("04 5ba0 005a c0000201" + sized(1, "02" + sized(1, R"(0104 00020049 0200
                          050c 000100010002 000100800002 0600 4104 fa56ea00)")));
  EXPECT_EQ(encode(open), frame(MessageType::open, body));
  EXPECT_EQ(decode_open(body).value(), open);
}

TEST(Open, WithoutCapabilitiesMeansIpv4Unicast) {
  const Open open = decode_open(hex("04 fde8 0000 c0000202 00")).value();
  EXPECT_EQ(open.asn, 65000);
  EXPECT_EQ(open.families, Families{Family::ipv4_unicast});
  EXPECT_FALSE(open.four_octet_as);
  EXPECT_EQ(Session::between({}, open).largest_message, standard_message_size);
}

TEST(Open, TakesExtendedParametersAndSkipsUnknownCapabilities) {
  const Open open = decode_open(hex("04 fde8 005a c0000202 ffff" +
                                    sized(2, "02" + sized(2, "4902abcd 010400010049"))))
                        .value();
  EXPECT_EQ(open.families, Families{Family::ipv4_sr_policy});
}

TEST(Open, RefusesWhatRfc4271Forbids) {
  EXPECT_EQ(open_error("03 fde8 005a c0000202 00"), Error::unsupported_version);
  EXPECT_EQ(open_error("04 fde8 0002 c0000202 00"), Error::unacceptable_hold_time);
  EXPECT_EQ(open_error("04 fde8 005a 00000000 00"), Error::bad_identifier);
  EXPECT_EQ(open_error("04 fde8 005a c0000202 02 0100"), Error::unsupported_parameter);
  EXPECT_EQ(open_error("04 fde8 005a c0000202 09 0200"), Error::malformed_open);
  EXPECT_EQ(open_error("04 fde8 005a c0000202 06 0204 4102fde8"), Error::malformed_open);
}

TEST(Notification, ShowsTheShutdownCommunicationAsText) {
  EXPECT_EQ(to_string(decode_notification(hex("0602 04 6279650a"))),
            R"(administrative shutdown (6/2): "bye\x0a")");
  EXPECT_EQ(to_string(decode_notification(hex("6363"))), "unknown error (99/99)");
}

}  // namespace
}  // namespace segue::test
