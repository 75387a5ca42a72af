#include <bitset>

#include "control/bgp/codec/prefix_sid.hpp"
#include "control/bgp/codec/update.hpp"
#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

constexpr std::uint8_t next_hop_attribute = 3;
constexpr std::uint8_t prefix_sid_attribute = 40;

/// Decodes the next hop of MP_REACH_NLRI: one address, or a global and a link-local IPv6 address
/// (RFC 2545, RFC 8950; RFC 9830, section 2.1). In a VPN family, each address follows a zero Route
/// Distinguisher. Returns an Announcement without NLRI, or nullopt if the length is invalid.
std::optional<Announcement> decode_next_hop(ByteView field, Family family, Deviations& deviations) {
  const std::uint8_t safi = info(family).safi;
  const bool is_routed = safi == safi_unicast || safi == safi_vpn;
  const std::size_t rd_size = safi == safi_vpn ? sizeof(RouteDistinguisher) : 0;
  const auto accept = [&](bool is_standard, Announcement next_hop) {
    if (!is_standard) deviations.insert(Deviation::next_hop_length);
    return next_hop;
  };
  if (field.empty() && !is_routed) return accept(false, {});

  Reader in(field);
  in.skip(rd_size);
  if (in.remaining() == 4) {
    return accept(!is_routed || info(family).addresses == IpFamily::ipv4,
                  {IpAddress::read(in, IpFamily::ipv4), {}});
  }
  const IpAddress first = IpAddress::read(in, IpFamily::ipv6);
  const std::size_t left = in.remaining();
  if (!in.ok() || (left != 0 && left != 16 && left != rd_size + 16)) return std::nullopt;
  Reader tail(field.last(16));
  const IpAddress last = IpAddress::read(tail, IpFamily::ipv6);

  Announcement next_hop{first.is_unspecified() ? last : first.unmapped(), {}};
  if (needs_a_zone(next_hop.next_hop)) {
    deviations.insert(Deviation::link_local_next_hop);
    next_hop.link_local = next_hop.next_hop;
  }
  if (last.is_link_local()) next_hop.link_local = last;
  return accept(left == 0 || left == rd_size + 16, std::move(next_hop));
}

class Decoder {
 public:
  explicit Decoder(const Session& session) : session_(session) {}

  Update decode(ByteView body) && {
    Reader in(body);
    const Reader withdrawn(in.take(in.u16()));
    const Reader attributes(in.take(in.u16()));
    const Reader announced(in.rest());
    if (!in.ok()) {
      note({Remedy::reset_session, "the UPDATE's length fields overrun the message"});
      return std::move(update_);
    }
    if (withdrawn.empty() && attributes.empty() && announced.empty()) {
      update_.end_of_rib = Family::ipv4_unicast;
    }
    has_own_nlri_ = !announced.empty();
    read_attributes(attributes);
    read_own_fields(withdrawn, announced);
    check_announcements();
    return std::move(update_);
  }

 private:
  void note(UpdateError fault) {
    if (update_.fault && update_.fault->remedy == fault.remedy) {
      update_.fault->families.merge(fault.families);
    } else if (!update_.fault || update_.fault->remedy < fault.remedy) {
      update_.fault = std::move(fault);
    }
  }

  /// Used when an error makes it impossible to tell which routes are affected.
  void disable_family(Family family, std::string cause) {
    note({Remedy::disable_family, std::move(cause), {Error::optional_attribute_error}, {family}});
  }

  void read_attributes(Reader in) {
    std::bitset<256> seen;
    while (!in.empty()) {
      const RawAttribute attribute = RawAttribute::read(in);
      const bool carries_nlri =
          attribute.type == mp_reach_nlri || attribute.type == mp_unreach_nlri;
      if (!in.ok()) {
        return note({carries_nlri ? Remedy::reset_session : Remedy::treat_as_withdraw,
                     fmt::format("attribute {} overruns the attribute field", attribute.type)});
      }
      if (seen[attribute.type]) {
        note({carries_nlri ? Remedy::reset_session : Remedy::discard,
              fmt::format("attribute {} appears twice", attribute.type)});
      } else if (carries_nlri) {
        read_multiprotocol(attribute);
      } else {
        read_path_attribute(attribute);
      }
      seen.set(attribute.type);
    }
    if (seen.count() > 1) update_.end_of_rib.reset();
    restore_four_octet_path(update_.attributes);
  }

  void read_path_attribute(const RawAttribute& attribute) {
    // RFC 4760, section 3: ignore NEXT_HOP if the UPDATE has only multiprotocol NLRI.
    if (attribute.type == next_hop_attribute && !has_own_nlri_) return;
    if (auto fault = bgp::decode(attribute, session_, update_.attributes))
      return note(std::move(*fault));
    if (attribute.type == prefix_sid_attribute && has_only_a_vpn_sid_tlv(Reader(attribute.value)))
      update_.deviations.insert(Deviation::vpn_sid_tlv);
  }

  void read_multiprotocol(const RawAttribute& attribute) {
    Reader in(attribute.value);
    const std::uint16_t afi = in.u16();
    const std::uint8_t safi = in.u8();
    if (!in.ok()) {
      return note({Remedy::reset_session,
                   fmt::format("attribute {} is too short to name a family", attribute.type),
                   {Error::optional_attribute_error}});
    }
    announces_ |= attribute.type == mp_reach_nlri;
    const auto family = find_family(afi, safi);
    if (!family || !session_.families.contains(*family)) return note_unnegotiated_family(afi, safi);
    if (!attribute.has_class(RawAttribute::optional)) {
      return disable_family(*family, fmt::format("attribute {} has the wrong flags, {:#04x}",
                                                 attribute.type, attribute.flags));
    }
    if (attribute.type == mp_unreach_nlri) {
      if (in.empty()) update_.end_of_rib = family;
      return read_nlri(in, *family, update_.withdrawn, update_.withdrawn_ids);
    }
    const ByteView field = in.take(in.u8());
    in.skip(1);
    auto next_hop = decode_next_hop(field, *family, update_.deviations);
    if (!in.ok() || !next_hop) {
      return disable_family(*family, fmt::format("the next hop of {} has a wrong length", *family));
    }
    Announcement& announcement = update_.announced.emplace_back(std::move(*next_hop));
    read_nlri(in, *family, announcement.nlri, announcement.path_ids);
  }

  void note_unnegotiated_family(std::uint16_t afi, std::uint8_t safi) {
    note({Remedy::discard, fmt::format("AFI {} SAFI {} is not in use on this session", afi, safi)});
  }

  Result<NlriDiagnostics> walk(const Reader& in, Family family, std::vector<Nlri>& out,
                               PathIds& ids) {
    return decode_nlri(in, family, out, session_.add_path.contains(family) ? &ids : nullptr);
  }

  void read_nlri(const Reader& in, Family family, std::vector<Nlri>& out, PathIds& ids) {
    auto diagnostics = walk(in, family, out, ids);
    if (!diagnostics) return disable_family(family, diagnostics.error());
    update_.deviations.merge(diagnostics->deviations);
    if (diagnostics->skipped != 0) {
      note({Remedy::discard,
            fmt::format("{} NLRI of {} had a wrong {}", diagnostics->skipped, family,
                        family == Family::link_state ? "length or a repeated TLV" : "length")});
    }
  }

  void read_own_fields(const Reader& withdrawn, const Reader& announced) {
    if (withdrawn.empty() && announced.empty()) return;
    update_.end_of_rib.reset();
    announces_ |= !announced.empty();
    if (!session_.families.contains(Family::ipv4_unicast))
      return note_unnegotiated_family(1, safi_unicast);

    Announcement announcement{update_.attributes.next_hop.value_or(IpAddress{}), {}};
    const auto walked =
        walk(withdrawn, Family::ipv4_unicast, update_.withdrawn, update_.withdrawn_ids)
            .and_then([&](const NlriDiagnostics&) {
              return walk(announced, Family::ipv4_unicast, announcement.nlri,
                          announcement.path_ids);
            });
    if (!walked)
      return note({Remedy::reset_session, walked.error(), {Error::invalid_network_field}});
    if (announcement.nlri.empty()) return;
    if (!update_.attributes.next_hop) note_missing("NEXT_HOP");
    update_.announced.push_back(std::move(announcement));
  }

  void note_missing(std::string_view name) {
    note({Remedy::treat_as_withdraw, fmt::format("the {} attribute is missing", name)});
  }

  void check_announcements() {
    // RFC 7606, section 5.2: if no NLRI was found, the malformed attributes may have hidden it.
    if (!announces_ && update_.fault && update_.fault->remedy == Remedy::treat_as_withdraw) {
      update_.fault->remedy = Remedy::reset_session;
    }
    std::erase_if(update_.announced, [](const Announcement& each) { return each.nlri.empty(); });
    for (const Announcement& announcement : update_.announced) {
      if (!update_.attributes.origin) note_missing("ORIGIN");
      if (!update_.attributes.as_path) note_missing("AS_PATH");
      const IpAddress& next_hop = announcement.next_hop;
      const std::uint8_t safi = info(family_of(announcement.nlri.front())).safi;
      if ((safi == safi_unicast || safi == safi_vpn) &&
          (next_hop.is_unspecified() || next_hop.is_multicast())) {
        note({Remedy::treat_as_withdraw, fmt::format("the next hop, {}, is no host", next_hop)});
      }
    }
  }

  const Session& session_;
  Update update_;
  bool announces_ = false;
  bool has_own_nlri_ = false;  ///< The NLRI field after the attributes is not empty.
};

}  // namespace

Update decode_update(ByteView body, const Session& session) {
  return Decoder(session).decode(body);
}

}  // namespace segue::bgp
