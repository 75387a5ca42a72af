// The UPDATE message (RFC 4271, section 4.3; RFC 4760), with the error handling of RFC 7606.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "control/bgp/codec/attributes.hpp"
#include "control/bgp/codec/nlri.hpp"

namespace segue::bgp {

inline constexpr std::uint8_t mp_reach_nlri = 14;
inline constexpr std::uint8_t mp_unreach_nlri = 15;

/// NLRI of one family that share a next hop.
struct Announcement {
  IpAddress next_hop;  ///< Link-local only if there is no global next hop.
  std::vector<Nlri> nlri;
  std::optional<IpAddress> link_local{};  ///< The next hop's address on the session's link.
  PathIds path_ids{};                     ///< Only received; Segue never sends ADD-PATH.
};

struct Update {
  std::vector<Nlri> withdrawn;
  PathIds withdrawn_ids;
  std::vector<Announcement> announced;
  Attributes attributes;
  std::optional<Family> end_of_rib;
  Deviations deviations;

  /// The most severe error. Unless its action is `discard`, nothing in `announced` may be used.
  std::optional<UpdateError> fault;

  bool is_usable() const { return !fault || fault->remedy == Remedy::discard; }
};

/// Never fails: errors are reported in Update::fault. NLRI of families that the session has not
/// negotiated are left out.
Update decode_update(ByteView body, const Session& session);

/// These two functions append as many messages as the NLRI need. All the NLRI must be of one
/// family.
Result<> encode_announcement(const Announcement& announcement, Attributes attributes,
                             const Session& session, Bytes& out);
void encode_withdrawal(std::span<const Nlri> withdrawn, Bytes& out);

Bytes encode_end_of_rib(Family family);

}  // namespace segue::bgp
