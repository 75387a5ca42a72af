#pragma once

#include <string>
#include <variant>
#include <vector>

#include "lib/base/bytes.hpp"
#include "lib/base/result.hpp"
#include "lib/net/family.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue::bgp {

/// Names one candidate path (RFC 9830, section 2.1).
struct PolicyNlri {
  PolicyKey policy;
  std::uint32_t distinguisher = 0;

  friend auto operator<=>(const PolicyNlri&, const PolicyNlri&) = default;
};

using Nlri = std::variant<Prefix, PolicyNlri>;

Family family_of(const Nlri& nlri);

/// Appends the NLRI of a field to `out`. The value counts those that were malformed but could be
/// stepped over; the error says why the field cannot be walked.
Result<unsigned> decode_nlri(Reader in, Family family, std::vector<Nlri>& out);

void encode(const Nlri& nlri, Writer& out);

std::string describe(const Nlri& nlri);

}  // namespace segue::bgp
