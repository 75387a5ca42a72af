// Route distinguishers and route targets (RFC 4364, section 4). Both are written as 65000:1,
// 192.0.2.1:1 or 4200000000:1.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "lib/net/address.hpp"

namespace segue {

enum class RouteDistinguisher : std::uint64_t {};

/// Holds all eight octets of the extended community.
enum class RouteTarget : std::uint64_t {};

std::optional<RouteDistinguisher> parse_route_distinguisher(std::string_view text);
std::optional<RouteTarget> parse_route_target(std::string_view text);

/// Returns nullopt if the extended community is not a route target (RFC 4360, RFC 5668).
std::optional<RouteTarget> as_route_target(std::uint64_t community);

/// Returns the route target that addresses an SR Policy to this headend.
RouteTarget route_target_of(RouterId headend);

std::string to_string(RouteDistinguisher distinguisher);
std::string to_string(RouteTarget target);

}  // namespace segue
