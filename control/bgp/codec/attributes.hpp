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
  std::optional<IpAddress> next_hop{};  ///< Of the routes in the UPDATE's own NLRI field.
  std::optional<std::uint32_t> med{};
  std::optional<std::uint32_t> local_pref{};
  std::optional<std::uint32_t> aggregator_asn{};
  std::vector<std::uint32_t> communities{};
  std::optional<std::uint32_t> originator_id{};
  std::vector<std::uint32_t> cluster_list{};
  std::vector<ExtendedCommunity> extended_communities{};
  std::optional<AsPath> as4_path{};
  bool has_as4_aggregator = false;
  std::optional<Bytes> tunnel_encapsulation{};  ///< Its meaning depends on the family.
  std::optional<Bytes> link_state{};            ///< A run of whole TLVs.
  std::vector<ServiceSid> service_sids{};

  friend bool operator==(const Attributes&, const Attributes&) = default;
};

/// How an error in an UPDATE is handled (RFC 7606, section 2), from the mildest to the strongest.
enum class Remedy : std::uint8_t { discard, treat_as_withdraw, disable_family, reset_session };

struct Fault {
  Remedy remedy = Remedy::discard;
  std::string cause;
  Notification notification{Error::malformed_attribute_list};  ///< For a reset.
  Families families{};                                         ///< To be disabled.
};

/// One attribute as it stands in a message.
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

/// Takes in any attribute but MP_REACH_NLRI and MP_UNREACH_NLRI.
std::optional<Fault> decode(const RawAttribute& attribute, const Session& session, Attributes& out);

/// Call once, after all of an UPDATE's attributes.
void restore_four_octet_path(Attributes& attributes);

/// What a route that starts at this speaker has.
Attributes own_attributes(const Session& session);

Bytes encode(const Attributes& attributes, const Session& session);

}  // namespace segue::bgp
