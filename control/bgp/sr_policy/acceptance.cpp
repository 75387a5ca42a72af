#include "control/bgp/sr_policy/acceptance.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

/// Derives the candidate path's originator (RFC 9830, section 2.1).
control::Originator originator_of(const Attributes& attributes, const Session& session) {
  const auto& communities = attributes.extended_communities;
  const auto route_origin = std::ranges::find(communities, ExtendedCommunity::ipv4_route_origin,
                                              &ExtendedCommunity::type);
  const std::uint32_t address = route_origin != communities.end()
                                    ? raw(route_origin->address())
                                    : attributes.originator_id.value_or(raw(session.remote_id));
  const auto origin_asn = attributes.as_path ? attributes.as_path->origin() : std::nullopt;
  return {origin_asn.value_or(session.remote_asn), IpAddress::ipv4(address)};
}

}  // namespace

Result<PolicyRoute> accept_policy(const Attributes& attributes, const Session& session,
                                  const config::Bgp& settings) {
  if (!attributes.tunnel_encapsulation) {
    return fail("the Tunnel Encapsulation attribute (23) is missing");
  }
  auto decoded = decode_tunnel(*attributes.tunnel_encapsulation, settings.code_points);
  if (!decoded) return tl::unexpected(std::move(decoded.error()));

  const auto& communities = attributes.extended_communities;
  const auto names_a_headend = [](ExtendedCommunity each) {
    return each.type() == ExtendedCommunity::ipv4_route_target;
  };
  if (std::ranges::none_of(communities, names_a_headend) &&
      std::ranges::count(attributes.communities, no_advertise) == 0) {
    return fail("it has neither a Route Target in IPv4 form nor NO_ADVERTISE");
  }
  const auto names_us = [&](ExtendedCommunity each) {
    return names_a_headend(each) && each.address() == session.local_id;
  };
  return PolicyRoute{
      .path = std::make_shared<const CandidatePath>(std::move(decoded->path)),
      .originator = originator_of(attributes, session),
      .is_for_us = std::ranges::none_of(
                       communities,
                       [](ExtendedCommunity each) { return each.route_target().has_value(); }) ||
                   std::ranges::any_of(communities, names_us),
      .unsupported = settings.ignore_unknown_sub_tlvs ? "" : std::move(decoded->unsupported)};
}

Result<> accept_nlri(const PolicyNlri& nlri, const PolicyRoute& route) {
  if (nlri.policy.color == Color{0}) return fail("the policy's color is 0");
  return check_composition(*route.path, nlri.policy.color).map_error([&](std::string cause) {
    // If the sender uses another code point for constituents, its path looks empty. Naming the
    // unknown sub-TLV shows the real cause.
    return route.unsupported.empty() ? cause
                                     : fmt::format("{}; {} is unknown", cause, route.unsupported);
  });
}

}  // namespace segue::bgp
