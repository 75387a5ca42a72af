#include "lib/config/reader/values.hpp"

#include <algorithm>
#include <cctype>
#include <numeric>
#include <ranges>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/srv6/behavior.hpp"

namespace segue::config::parse {
namespace {

constexpr std::size_t longest_name = 255;

/// Returns the value's text, or an empty string if the value is not a string.
std::string_view string_of(const Value& value) {
  const auto* found = value.as<std::string>();
  return found != nullptr ? *found : std::string_view{};
}

template <typename T>
Result<T> parse_as(const Value& value, std::string_view expected) {
  if (auto parsed = T::parse(string_of(value))) return *parsed;
  return fail("{}", expected);
}

std::string to_upper_case(std::string_view text) {
  std::string upper(text);
  for (char& each : upper) each = static_cast<char>(std::toupper(static_cast<unsigned char>(each)));
  return upper;
}

bool is_unicast(const IpAddress& candidate) {
  return !candidate.is_unspecified() && !candidate.is_multicast();
}

}  // namespace

Result<std::int64_t> integer(const Value& value, std::int64_t least, std::int64_t most) {
  const auto* found = value.as<std::int64_t>();
  if (found != nullptr && *found >= least && *found <= most) return *found;
  return fail("a number from {} to {}", least, most);
}

Result<std::size_t> word(const Value& value, std::span<const std::string_view> words) {
  const auto found = std::ranges::find(words, string_of(value));
  if (found == words.end()) return fail("one of \"{}\"", fmt::join(words, "\", \""));
  return static_cast<std::size_t>(found - words.begin());
}

Result<bool> boolean(const Value& value) {
  if (const auto* found = value.as<bool>()) return *found;
  return fail("true or false, without quotes");
}

Result<std::string> text(const Value& value) {
  const std::string_view found = string_of(value);
  const auto is_control = [](unsigned char each) { return std::iscntrl(each) != 0; };
  if (found.empty() || std::ranges::any_of(found, is_control)) {
    return fail("text in quotes, without control characters");
  }
  return std::string(found);
}

Result<std::string> name(const Value& value) {
  const std::string_view found = string_of(value);
  const auto printable = [](char each) { return each >= ' ' && each <= '~'; };
  if (found.empty() || found.size() > longest_name || !std::ranges::all_of(found, printable)) {
    return fail("1 to {} printable ASCII characters in quotes", longest_name);
  }
  return std::string(found);
}

Result<IpAddress> address(const Value& value) {
  return parse_as<IpAddress>(value, R"(an address such as "192.0.2.1" or "2001:db8::1")");
}

Result<IpAddress> unicast_address(const Value& value) {
  auto found = address(value);
  if (found && !is_unicast(*found)) return fail("a unicast address");
  return found;
}

Result<ScopedAddress> scoped_address(const Value& value) {
  auto found = parse_as<ScopedAddress>(
      value, R"(an address such as "192.0.2.1", "2001:db8::1" or "fe80::2%core")");
  if (!found) return found;
  if (!is_unicast(found->address)) return fail("a unicast address");
  if (!found->zone.empty() && !found->address.is_link_local())
    return fail("an address with no %, which only a link-local address has");
  return found;
}

Result<IpAddress> routable_ipv6(const Value& value) {
  auto found = address(value);
  if (found && found->family == IpFamily::ipv6 && found->is_routable()) {
    return found;
  }
  return fail(R"(a routable IPv6 unicast address such as "2001:db8::1")");
}

Result<Sid> sid(const Value& value) {
  return routable_ipv6(value).map([](const IpAddress& found) { return Sid{found.octets}; });
}

Result<std::uint16_t> behavior_code(const Value& value) {
  const auto* named = std::ranges::find(behaviors, string_of(value), &BehaviorInfo::name);
  if (named != behaviors.end()) return named->code;
  return number<std::uint16_t>(1, 65535)(value).map_error(
      [](const std::string& expected) { return expected + R"(, or a name such as "End.DT46")"; });
}

Result<SidStructure> sid_structure(const Value& value) {
  std::vector<std::uint8_t> lengths;
  for (const auto part : std::views::split(string_of(value), '/')) {
    lengths.push_back(parse_number<std::uint8_t>({part.begin(), part.end()}).value_or(255));
  }
  if (lengths.size() != 4 || std::accumulate(lengths.begin(), lengths.end(), 0) > 128) {
    return fail(
        R"(the bits of block, node, function and argument, 128 at most, as in "32/16/0/80")");
  }
  return SidStructure{0, lengths[0], lengths[1], lengths[2], lengths[3]};
}

Result<InterfaceAddress> interface_address(const Value& value) {
  auto found = parse_as<InterfaceAddress>(value, R"(an address and length such as "192.0.2.1/24")");
  if (found && !is_unicast(found->address)) return fail("a unicast address");
  return found;
}

Result<Prefix> prefix(const Value& value) {
  const auto found =
      parse_as<InterfaceAddress>(value, R"(a prefix such as "192.0.2.0/24" or "2001:db8::/32")");
  if (!found) return tl::unexpected(found.error());
  if (found->subnet().address != found->address) {
    return fail("no bit set past the length, as in \"{}\"", found->subnet());
  }
  return found->subnet();
}

Result<Prefix> prefix_or_address(const Value& value) {
  if (const auto host = address(value)) return Prefix::host(*host);
  return prefix(value);
}

Result<MacAddress> mac(const Value& value) {
  auto found = parse_as<MacAddress>(value, R"(a MAC address such as "02:00:00:00:00:01")");
  if (found && !found->is_unicast()) {
    return fail("a unicast MAC address: not zero, with an even first octet");
  }
  return found;
}

Result<SocketAddress> socket_address(const Value& value) {
  return parse_as<SocketAddress>(value,
                                 R"(an address and port such as "0.0.0.0:179" or "[::]:179")");
}

Result<RouterId> router_id(const Value& value) {
  const auto found = address(value);
  if (!found || found->family != IpFamily::ipv4 || found->is_unspecified()) {
    return fail(R"(a non-zero identifier in IPv4 form, such as "192.0.2.1")");
  }
  return RouterId{Reader(found->bytes()).u32()};
}

Result<Family> family(const Value& value) {
  std::array<std::string_view, known_families.size()> names;
  std::ranges::transform(known_families, names.begin(), &FamilyInfo::name);
  return one_of<Family>(names)(value);
}

std::optional<std::uint8_t> metric_type(std::string_view text) {
  const auto* named = std::ranges::find(Metric::names, text);
  if (named == Metric::names.end()) return parse_number<std::uint8_t>(text);
  return static_cast<std::uint8_t>(named - Metric::names.begin());
}

std::optional<std::uint8_t> protocol(std::string_view text) {
  constexpr auto names = std::to_array<std::pair<std::string_view, std::uint8_t>>({{"ICMP", 1},
                                                                                   {"TCP", 6},
                                                                                   {"UDP", 17},
                                                                                   {"GRE", 47},
                                                                                   {"ESP", 50},
                                                                                   {"ICMPV6", 58},
                                                                                   {"OSPF", 89},
                                                                                   {"SCTP", 132}});
  for (const auto& [name, number] : names) {
    if (to_upper_case(text) == name) return number;
  }
  return parse_number<std::uint8_t>(text);
}

std::optional<unsigned> dscp(std::string_view text) {
  if (const auto found = parse_number<unsigned>(text)) {
    return *found < dscp_values ? found : std::nullopt;
  }
  const std::string upper = to_upper_case(text);

  // RFC 2474, 2597, 3246, 5865 and 8622.
  constexpr std::array<std::pair<std::string_view, unsigned>, 6> singles{
      {{"DF", 0}, {"BE", 0}, {"DEFAULT", 0}, {"LE", 1}, {"VOICE-ADMIT", 44}, {"EF", 46}}};
  for (const auto& [single, value] : singles) {
    if (upper == single) return value;
  }
  for (unsigned group = 0; group < 8; ++group) {
    if (upper == fmt::format("CS{}", group)) return 8 * group;
    for (unsigned precedence = 1; group >= 1 && group <= 4 && precedence <= 3; ++precedence) {
      if (upper == fmt::format("AF{}{}", group, precedence)) return 8 * group + 2 * precedence;
    }
  }
  return std::nullopt;
}

}  // namespace segue::config::parse
