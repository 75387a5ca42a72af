#include "lib/bgp/vpn.hpp"

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/base/utility.hpp"

namespace segue {
namespace {

constexpr std::uint64_t route_target_subtype = 2;
constexpr std::uint64_t low_six_octets = (std::uint64_t{1} << 48) - 1;

/// The six-octet value of a route distinguisher or route target: an administrator field and an
/// assigned number. `form` says how the octets are divided between the two.
struct AdminValue {
  enum Form : std::uint8_t { two_octet_as, ipv4, four_octet_as };

  std::uint64_t form;
  std::uint64_t value;
};

std::optional<AdminValue> parse_pair(std::string_view text) {
  const std::size_t colon = text.find(':');
  if (colon == std::string_view::npos) return std::nullopt;
  const auto number = parse_number<std::uint32_t>(text.substr(colon + 1));
  const auto asn = parse_number<std::uint32_t>(text.substr(0, colon));
  if (number && asn && *asn <= 0xffff)
    return AdminValue{AdminValue::two_octet_as, std::uint64_t{*asn} << 32 | *number};
  if (!number || *number > 0xffff) return std::nullopt;
  if (asn) return AdminValue{AdminValue::four_octet_as, std::uint64_t{*asn} << 16 | *number};
  const auto address = IpAddress::parse(text.substr(0, colon));
  if (!address) return std::nullopt;
  return AdminValue{AdminValue::ipv4,
                    std::uint64_t{Reader(address->bytes()).u32()} << 16 | *number};
}

std::string describe(const AdminValue& pair) {
  const auto [form, value] = pair;
  switch (form) {
    case AdminValue::two_octet_as: return fmt::format("{}:{}", value >> 32, value & 0xffffffff);
    case AdminValue::ipv4:
      return fmt::format("{}:{}", static_cast<RouterId>(value >> 16), value & 0xffff);
    case AdminValue::four_octet_as: return fmt::format("{}:{}", value >> 16, value & 0xffff);
    default: return fmt::format("{:#06x}{:012x}", form, value);
  }
}

RouteTarget target_of(const AdminValue& pair) {
  return RouteTarget{pair.form << 56 | route_target_subtype << 48 | pair.value};
}

}  // namespace

std::optional<RouteDistinguisher> parse_route_distinguisher(std::string_view text) {
  const auto pair = parse_pair(text);
  return pair ? std::optional(RouteDistinguisher{pair->form << 48 | pair->value}) : std::nullopt;
}

std::optional<RouteTarget> parse_route_target(std::string_view text) {
  const auto pair = parse_pair(text);
  return pair ? std::optional(target_of(*pair)) : std::nullopt;
}

std::optional<RouteTarget> as_route_target(std::uint64_t community) {
  const bool is_route_target = community >> 56 <= AdminValue::four_octet_as &&
                               (community >> 48 & 0xff) == route_target_subtype;
  return is_route_target ? std::optional(RouteTarget{community}) : std::nullopt;
}

RouteTarget route_target_of(RouterId headend) {
  return target_of({AdminValue::ipv4, std::uint64_t{raw(headend)} << 16});
}

std::string to_string(RouteDistinguisher distinguisher) {
  return describe({raw(distinguisher) >> 48, raw(distinguisher) & low_six_octets});
}

std::string to_string(RouteTarget target) {
  return describe({raw(target) >> 56, raw(target) & low_six_octets});
}

}  // namespace segue
