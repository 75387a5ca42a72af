// Decides whether an SR Policy route is valid, and whether this headend may use it (RFC 9830,
// section 4.2).
#pragma once

#include <memory>

#include "control/bgp/codec/attributes.hpp"
#include "control/bgp/codec/nlri.hpp"
#include "control/bgp/sr_policy/tunnel.hpp"
#include "control/policy/path_identity.hpp"

namespace segue::bgp {

/// The content of a valid UPDATE, shared by all its SR Policy NLRI.
struct PolicyRoute {
  std::shared_ptr<const CandidatePath> path;
  control::Originator originator;
  bool is_for_us = true;    ///< It has no Route Target, or one with our BGP Identifier.
  std::string unsupported;  ///< Names an unknown sub-TLV that makes the route unusable, if any.

  bool is_usable() const { return is_for_us && unsupported.empty(); }
};

/// An error from either function means treat-as-withdraw.
Result<PolicyRoute> accept_policy(const Attributes& attributes, const Session& session,
                                  const config::Bgp& settings);
Result<> accept_nlri(const PolicyNlri& nlri, const PolicyRoute& route);

}  // namespace segue::bgp
