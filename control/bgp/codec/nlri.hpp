// The NLRI of each supported address family: unicast, VPN, SR Policy and BGP-LS.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "control/bgp/codec/deviation.hpp"
#include "lib/base/bytes.hpp"
#include "lib/base/result.hpp"
#include "lib/bgp/family.hpp"
#include "lib/bgp/vpn.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue::bgp {

/// Identifies one candidate path (RFC 9830, section 2.1).
struct PolicyNlri {
  PolicyKey policy;
  std::uint32_t distinguisher = 0;

  friend auto operator<=>(const PolicyNlri&, const PolicyNlri&) = default;
};

/// A VPN route (RFC 4364, section 4.3.4; RFC 4659, section 3.2). The label is not part of the
/// route's key.
struct VpnNlri {
  RouteDistinguisher distinguisher{};
  Prefix prefix;
  std::uint32_t label = 0;
  bool has_label_stack = false;  ///< More labels followed `label`.

  friend bool operator==(const VpnNlri&, const VpnNlri&) = default;
};

/// A BGP-LS object (RFC 9552, section 5.2). The whole NLRI is the key.
struct LinkStateNlri {
  std::uint16_t type = 0;
  Bytes value;

  friend auto operator<=>(const LinkStateNlri&, const LinkStateNlri&) = default;
};

using Nlri = std::variant<Prefix, PolicyNlri, VpnNlri, LinkStateNlri>;

Family family_of(const Nlri& nlri);

/// The ADD-PATH identifier, which distinguishes a peer's paths for one NLRI (RFC 7911).
enum class PathId : std::uint32_t {};

/// The path identifiers for a list of NLRI, by position. Allocates nothing without ADD-PATH.
class PathIds {
 public:
  std::optional<PathId> operator[](std::size_t position) const {
    return position < ids_.size() ? ids_[position] : std::nullopt;
  }

  /// Must be called in ascending order of `position`.
  void set(std::size_t position, PathId id) {
    ids_.resize(position);
    ids_.emplace_back(id);
  }

 private:
  std::vector<std::optional<PathId>> ids_;
};

/// The non-fatal problems found while decoding an NLRI field.
struct NlriDiagnostics {
  unsigned skipped = 0;  ///< The number of malformed NLRI that were skipped.
  Deviations deviations{};
};

/// Decodes an NLRI field and appends to `out`. If `path_ids` is not null, each NLRI is preceded by
/// an ADD-PATH identifier, which is stored there. Returns an error if the field cannot be parsed.
Result<NlriDiagnostics> decode_nlri(Reader in, Family family, std::vector<Nlri>& out,
                                    PathIds* path_ids = nullptr);

enum class Purpose : std::uint8_t { announce, withdraw };

void encode(const Nlri& nlri, Writer& out, Purpose purpose = Purpose::announce);

std::string describe(const Nlri& nlri);

}  // namespace segue::bgp
