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
  bool has_label_stack = false;  ///< More labels follow that one.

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

/// Sets apart the paths that one peer sends for one NLRI (RFC 7911).
enum class PathId : std::uint32_t {};

/// The path identifiers of some NLRI, by position. It takes no memory while none has one.
class PathIds {
 public:
  std::optional<PathId> operator[](std::size_t position) const {
    return position < ids_.size() ? ids_[position] : std::nullopt;
  }

  /// Positions must ascend.
  void set(std::size_t position, PathId id) {
    ids_.resize(position);
    ids_.emplace_back(id);
  }

 private:
  std::vector<std::optional<PathId>> ids_;
};

/// What there is to say of a field of NLRI besides its content.
struct NlriRemarks {
  unsigned skipped = 0;  ///< Those that were malformed, but could be stepped over.
  Deviations deviations{};
};

/// Appends the NLRI of a field to `out`. With `path_ids`, each is preceded by an identifier, which
/// goes there. The error says why the field cannot be walked.
Result<NlriRemarks> decode_nlri(Reader in, Family family, std::vector<Nlri>& out,
                                PathIds* path_ids = nullptr);

enum class Purpose : std::uint8_t { announce, withdraw };

void encode(const Nlri& nlri, Writer& out, Purpose purpose = Purpose::announce);

std::string describe(const Nlri& nlri);

}  // namespace segue::bgp
