#include <arpa/inet.h>
#include <gtest/gtest.h>

#include <random>

#include "lib/base/format.hpp"
#include "lib/base/token_bucket.hpp"
#include "lib/net/prefix_map.hpp"
#include "lib/test/support.hpp"

namespace segue::test {
namespace {

TEST(Reader, StaysFailedAfterAnOverrun) {
  const Bytes bytes = hex("0102 03");
  Reader in(bytes);
  EXPECT_EQ(in.u16(), 0x0102);
  EXPECT_TRUE(in.ok());
  EXPECT_EQ(in.u16(), 0);
  EXPECT_EQ(in.u8(), 0);
  EXPECT_FALSE(in.ok());
  EXPECT_TRUE(in.empty());
}

TEST(Writer, FillsInNestedLengths) {
  Bytes bytes;
  Writer out(bytes);
  out.with_length(2, [&] { out.u8(7).with_length(1, [&] { out.u32(0x01020304); }); });
  EXPECT_EQ(bytes, hex("0006 07 04 01020304"));
}

TEST(Escape, LeavesOnlyPrintableAscii) {
  EXPECT_EQ(escape(std::string("a \x1b[2J\n\\\xff\0", 10)), R"(a \x1b[2J\x0a\\\xff\x00)");
}

TEST(Counted, IsSingularOnlyForOne) {
  EXPECT_EQ(counted(0, "packet"), "0 packets");
  EXPECT_EQ(counted(1, "packet"), "1 packet");
  EXPECT_EQ(counted(1, "policy", "policies"), "1 policy");
  EXPECT_EQ(counted(21, "policy", "policies"), "21 policies");
}

TEST(Address, PrintsAsInetNtopDoes) {
  std::mt19937 random(1);
  for (unsigned i = 0; i < 256 * 16; ++i) {
    // Each bit of `i` says whether a group is zero, so every pattern of zeros is tried.
    Bytes octets;
    for (unsigned group = 0; group < 8; ++group) {
      const auto value = random() % 3 == 0 ? 0xffff : (random() & 0xffff) >> random() % 16;
      Writer(octets).u16((i >> group & 1) != 0 ? static_cast<std::uint16_t>(value) : 0);
    }
    for (const IpFamily family : {IpFamily::ipv4, IpFamily::ipv6}) {
      Reader in(octets);
      std::array<char, INET6_ADDRSTRLEN> text{};
      ASSERT_EQ(to_string(IpAddress::read(in, family)),
                inet_ntop(family == IpFamily::ipv4 ? AF_INET : AF_INET6, octets.data(), text.data(),
                          text.size()));
    }
  }
}

TEST(Address, ParsesAndPrints) {
  EXPECT_EQ(to_string(ip("2001:DB8:0::1")), "2001:db8::1");
  EXPECT_EQ(to_string(ip("::ffff:192.0.2.1").unmapped()), "192.0.2.1");
  EXPECT_EQ(to_string(prefix("203.0.113.255/25")), "203.0.113.128/25");
  EXPECT_EQ(to_string(must(SocketAddress::parse("[::1]:179"))), "[::1]:179");
  for (const char* text : {"02:00:5e:00:53:0A", "02-00-5E-00-53-0a", "0200.5e00.530a"}) {
    EXPECT_EQ(to_string(mac(text)), "02:00:5e:00:53:0a");
  }
}

TEST(Address, RefusesNearMisses) {
  EXPECT_FALSE(IpAddress::parse("192.0.2"));
  EXPECT_FALSE(IpAddress::parse(std::string("192.0.2.1\0x", 11)));
  EXPECT_FALSE(InterfaceAddress::parse("192.0.2.0/33"));
  EXPECT_FALSE(SocketAddress::parse("::1:179"));
  EXPECT_FALSE(SocketAddress::parse("192.0.2.1:65536"));
  EXPECT_FALSE(MacAddress::parse("02:00:5e:00:53:0g"));
}

TEST(PrefixMap, FindsTheLongestMatchOfTheSameFamily) {
  PrefixMap<int> map;
  map.set(prefix("::/0"), 1);
  map.set(prefix("10.0.0.0/8"), 2);
  map.set(prefix("10.1.0.0/17"), 3);
  EXPECT_EQ(map.longest_match(prefix("10.1.127.1/32"))->second, 3);
  EXPECT_EQ(map.longest_match(prefix("10.1.0.0/16"))->second, 2);
  EXPECT_EQ(map.longest_match(prefix("11.0.0.1/32")), nullptr);
  map.erase(prefix("10.1.0.0/17"));
  EXPECT_EQ(map.longest_match(prefix("10.1.127.1/32"))->second, 2);
}

TEST(TokenBucket, PassesABurstAndThenTheRate) {
  const auto passed = [](TokenBucket bucket) {
    const TokenBucket::Clock::time_point start{std::chrono::hours(1)};
    unsigned count = 0;
    for (int tick = 0; tick < 20000; ++tick) {
      count += bucket.take(start + std::chrono::microseconds(100) * tick) ? 1 : 0;
    }
    return count;
  };
  EXPECT_EQ(passed({100, 10}), 10 + 199);
  EXPECT_EQ(passed({0, 10}), 0);
}

}  // namespace
}  // namespace segue::test
