// Path attributes. Each is one row of the table in attributes.cpp, with its decoder, its encoder
// and what RFC 7606 says to do when it is malformed.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "control/bgp/codec/as_path.hpp"
#include "control/bgp/codec/communities.hpp"
#include "control/bgp/codec/open.hpp"
#include "lib/bgp/service_sid.hpp"

namespace segue::bgp {

enum class Origin : std::uint8_t { igp, egp, incomplete };

constexpr std::string_view to_string(Origin origin) {
  constexpr std::array names{"igp", "egp", "incomplete", "undefined"};
  return names[std::min<std::size_t>(raw(origin), names.size() - 1)];
}

struct Attributes {
  std::optional<Origin> origin{};
  std::optional<AsPath> as_path{};
  std::optional<IpAddress> next_hop{};  ///< Applies only to the UPDATE's own NLRI field.
  std::optional<std::uint32_t> med{};
  std::optional<std::uint32_t> local_pref{};
  std::optional<std::uint32_t> aggregator_asn{};
  std::vector<std::uint32_t> communities{};
  std::optional<std::uint32_t> originator_id{};
  std::vector<std::uint32_t> cluster_list{};
  std::vector<ExtendedCommunity> extended_communities{};
  std::optional<AsPath> as4_path{};
  bool has_as4_aggregator = false;
  /// Raw, because its meaning depends on the address family.
  std::optional<Bytes> tunnel_encapsulation{};
  std::optional<Bytes> link_state{};  ///< Raw TLVs whose framing has been checked.
  std::vector<ServiceSid> service_sids{};

  friend bool operator==(const Attributes&, const Attributes&) = default;
};

/// How an error in an UPDATE is handled (RFC 7606, section 2), from the mildest to the strongest.
enum class Remedy : std::uint8_t { discard, treat_as_withdraw, disable_family, reset_session };

/// An error in an UPDATE, and how it is to be handled.
struct UpdateError {
  Remedy remedy = Remedy::discard;
  std::string cause;
  Notification notification{Error::malformed_attribute_list};  ///< Sent if the session is reset.
  Families families{};                                         ///< The families to disable.
};

/// One attribute as it appears on the wire, with its value not yet decoded.
struct RawAttribute {
  static constexpr std::uint8_t optional = 0x80;
  static constexpr std::uint8_t transitive = 0x40;
  static constexpr std::uint8_t extended_length = 0x10;

  static RawAttribute read(Reader& in);
  void write(Writer& out) const;

  bool has_class(std::uint8_t wanted) const { return (flags & (optional | transitive)) == wanted; }

  std::uint8_t flags = 0;
  std::uint8_t type = 0;
  ByteView value;
};

/// Decodes any attribute but MP_REACH_NLRI and MP_UNREACH_NLRI into `out`. Returns the error if the
/// attribute is malformed.
std::optional<UpdateError> decode(const RawAttribute& attribute, const Session& session,
                                  Attributes& out);

/// Merges AS4_PATH into AS_PATH. Call it once, after decoding all of an UPDATE's attributes.
void restore_four_octet_path(Attributes& attributes);

/// Returns the basic attributes of a route that this speaker originates.
Attributes own_attributes(const Session& session);

Bytes encode(const Attributes& attributes, const Session& session);

}  // namespace segue::bgp
