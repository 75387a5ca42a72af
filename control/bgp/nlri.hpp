#pragma once

#include <string>
#include <variant>
#include <vector>

#include "lib/base/bytes.hpp"
#include "lib/base/result.hpp"
#include "lib/net/family.hpp"
#include "lib/net/vpn.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue::bgp {

/// Names one candidate path (RFC 9830, section 2.1).
struct PolicyNlri {
  PolicyKey policy;
  std::uint32_t distinguisher = 0;

  friend auto operator<=>(const PolicyNlri&, const PolicyNlri&) = default;
};

/// RFC 4364, section 4.3.4; RFC 4659, section 3.2. The label is no part of the route's name.
struct VpnNlri {
  RouteDistinguisher distinguisher{};
  Prefix prefix;
  std::uint32_t label = 0;

  friend bool operator==(const VpnNlri&, const VpnNlri&) = default;
};

/// RFC 9552, section 5.2. All of it is the name.
struct LinkStateNlri {
  std::uint16_t type = 0;
  Bytes value;

  friend auto operator<=>(const LinkStateNlri&, const LinkStateNlri&) = default;
};

using Nlri = std::variant<Prefix, PolicyNlri, VpnNlri, LinkStateNlri>;

Family family_of(const Nlri& nlri);

/// Appends the NLRI of a field to `out`. The value counts those that were malformed but could be
/// stepped over; the error says why the field cannot be walked.
Result<unsigned> decode_nlri(Reader in, Family family, std::vector<Nlri>& out);

enum class Purpose : std::uint8_t { announce, withdraw };

void encode(const Nlri& nlri, Writer& out, Purpose purpose = Purpose::announce);

std::string describe(const Nlri& nlri);

}  // namespace segue::bgp
