#include "control/cli/decode/message_decoder.hpp"

#include <ranges>

#include "control/base/json.hpp"
#include "control/bgp/codec/prefix_sid.hpp"
#include "control/cli/decode/fields.hpp"
#include "control/headend.hpp"

namespace segue::decoder {
namespace {

using show::or_null;

std::string_view name_of(bgp::Remedy remedy) {
  constexpr std::array names{"part discarded", "treated as withdrawn", "family disabled",
                             "session reset"};
  return names[raw(remedy)];
}

Json attribute_types(ByteView body) {
  Reader in(body);
  in.skip(in.u16());
  Json types = Json::array();
  for (Reader attributes(in.take(in.u16())); !attributes.empty();)
    types.push_back(bgp::RawAttribute::read(attributes).type);
  return types;
}

/// Detects ADD-PATH identifiers that were parsed as prefixes: the zero octets of a small identifier
/// then appear as several default routes.
bool repeats_the_default_route(std::span<const bgp::Nlri> all) {
  return std::ranges::count_if(all, [](const bgp::Nlri& nlri) {
           const auto* prefix = std::get_if<Prefix>(&nlri);
           return prefix != nullptr && prefix->length == 0;
         }) > 1;
}

bool seems_misread(const bgp::Update& update) {
  return (update.fault && update.fault->remedy >= bgp::Remedy::disable_family) ||
         repeats_the_default_route(update.withdrawn) ||
         std::ranges::any_of(update.announced, repeats_the_default_route, &bgp::Announcement::nlri);
}

/// Returns a configuration for the headend that the Route Targets name, with a VRF that imports all
/// of them.
config::Config config_for_targets(const bgp::Attributes& attributes) {
  config::Config config;
  config::Vrf& vrf = config.vrfs.emplace_back();
  for (const bgp::ExtendedCommunity each : attributes.extended_communities) {
    if (const auto target = each.route_target()) vrf.import_targets.push_back(*target);
    if (each.type() == bgp::ExtendedCommunity::ipv4_route_target)
      config.node.router_id = each.address();
  }
  return config;
}

config::Config with_one_peer(config::Config config, const std::optional<IpAddress>& address) {
  std::erase_if(config.bgp.peers,
                [&](const config::Peer& peer) { return peer.address != address; });
  config.bgp.peers.resize(1);
  return config;
}

}  // namespace

/// A headend with no data plane, which imports UPDATEs only to report its verdict on each NLRI.
class MessageDecoder::DryRunHeadend : Pinned {
 public:
  DryRunHeadend(config::Config config, bgp::Session session)
      : config_(std::move(config)), headend_(config_) {
    session.local_id = config_.node.router_id;
    headend_.importer().session_up(0, session);
    // Evaluate the configured policies first, so that they hold their binding SIDs.
    while (headend_.work()) {
    }
  }

  const config::CodePoints& code_points() const { return config_.bgp.code_points; }

  Json import_update(const bgp::Update& update) {
    Json items = Json::array();
    for (std::size_t i = 0; const bgp::Nlri& nlri : update.withdrawn)
      items.push_back(describe(nlri, update.withdrawn_ids[i++], code_points()));
    for (const bgp::Announcement& announcement : update.announced) {
      for (std::size_t i = 0; i < announcement.nlri.size(); ++i)
        items.push_back(describe_route(announcement, i, update.attributes));
    }
    const bool loses_all_routes =
        update.fault && update.fault->remedy >= bgp::Remedy::disable_family;
    std::size_t next = 0;
    std::ignore = headend_.importer().update(
        0, update, [&](const bgp::Nlri& nlri, const control::ImportResult& result) {
          Json& item = items[next++];
          item["verdict"] =
              loses_all_routes ? name_of(update.fault->remedy) : to_string(result.status);
          item["reason"] = result.cause;
          const auto* path = std::get_if<bgp::PolicyNlri>(&nlri);
          if (path != nullptr && result.status == control::ImportStatus::accepted)
            item["reason"] = path_warning(path->policy, update.attributes);
        });
    return items;
  }

 private:
  Json describe_route(const bgp::Announcement& announcement, std::size_t position,
                      const bgp::Attributes& attributes) const {
    const bgp::Nlri& nlri = announcement.nlri[position];
    Json item = describe(nlri, announcement.path_ids[position], code_points());
    item["next_hop"] = to_string(announcement.next_hop);
    if (announcement.link_local) item["link_local_next_hop"] = to_string(*announcement.link_local);
    const auto* vpn = std::get_if<bgp::VpnNlri>(&nlri);
    if (attributes.service_sids.empty() ||
        (vpn == nullptr && !std::holds_alternative<Prefix>(nlri)))
      return item;
    const auto service = bgp::choose_service_sid(attributes.service_sids, vpn);
    if (service) item["service_sid"] = to_string(service->sid);
    return item;
  }

  /// For a path that BGP accepts, returns the reason that the policy module would find it invalid
  /// on any network, or an empty string.
  std::string path_warning(const PolicyKey& key, const bgp::Attributes& attributes) const {
    const CandidatePath path =
        bgp::decode_tunnel(attributes.tunnel_encapsulation.value(), code_points()).value().path;
    const auto is_well_formed = [](SegmentList list) {
      // The SR database may resolve a segment that has no SID, so assume that it does.
      for (Segment& each : list.segments) {
        if (!each.sid && each.is_srv6() && each.type != 'B') each.sid = Sid{{0x20}};
      }
      return !control::why_malformed(list);
    };
    if (!path.is_composite() && std::ranges::none_of(path.segment_lists, is_well_formed)) {
      return "but the path is invalid: " +
             control::why_malformed(path.segment_lists.front()).value_or("");
    }
    const control::InvalidReason invalid_reason =
        headend_.policies().bindings().why_invalid(key, path);
    return invalid_reason ? "but its " + *invalid_reason : "";
  }

  config::Config config_;
  control::Headend headend_;
};

MessageDecoder::MessageDecoder(const config::Config* config, std::optional<IpAddress> sender,
                               bool assumes_add_path)
    : config_(config), sender_(sender), assumes_add_path_(assumes_add_path) {}
MessageDecoder::~MessageDecoder() = default;

/// Returns the session to assume. Without a configuration, the session is iBGP in AS 0, which no
/// valid AS path contains.
bgp::Session MessageDecoder::session() const {
  bgp::Session session;
  for (const FamilyInfo& each : known_families) session.families.insert(each.family);
  if (config_ != nullptr) {
    session.local_asn = config_->node.asn;
    session.remote_asn = open_ ? open_->asn : session.local_asn;
  }
  if (open_) {
    session.remote_id = open_->router_id;
    session.four_octet_as = open_->four_octet_as;
    session.add_path = open_->sends_paths;
  } else if (assumes_add_path_) {
    session.add_path = session.families;
  }
  if (receivers_open_) {
    session.four_octet_as &= receivers_open_->four_octet_as;
    std::erase_if(session.add_path,
                  [&](Family family) { return !receivers_open_->receives_paths.contains(family); });
  }
  return session;
}

void MessageDecoder::note_receivers_open(ByteView open) {
  if (auto decoded = bgp::decode_open(open)) receivers_open_ = std::move(*decoded);
}

/// Only the OPENs of both speakers show for certain whether ADD-PATH is in use. Without them, an
/// UPDATE that seems misparsed is decoded again with the opposite assumption.
bgp::Update MessageDecoder::decode(ByteView body) const {
  bgp::Session assumed = session();
  bgp::Update update = bgp::decode_update(body, assumed);
  if ((open_ && (receivers_open_ || open_->sends_paths.empty())) || !seems_misread(update))
    return update;
  assumed.add_path = assumed.add_path.empty() ? assumed.families : Families{};
  bgp::Update other = bgp::decode_update(body, assumed);
  return other.fault || seems_misread(other) ? update : other;
}

Json MessageDecoder::describe_message(const bgp::Frame& frame) {
  switch (frame.type) {
    case bgp::MessageType::open: return describe_open(frame.body);
    case bgp::MessageType::update: return describe_update(frame.body);
    case bgp::MessageType::notification:
      return {{"type", "notification"}, {"error", to_string(bgp::decode_notification(frame.body))}};
    case bgp::MessageType::route_refresh:
      return {{"type", "route-refresh"},
              {"family", or_null(bgp::decode_route_refresh(frame.body),
                                 [](Family family) { return to_string(family); })}};
    default: return {{"type", "keepalive"}};
  }
}

Json MessageDecoder::describe_open(ByteView body) {
  const auto open = bgp::decode_open(body);
  if (!open)
    return {{"type", "open"},
            {"fault", {{"remedy", "session reset"}, {"reason", open.error().cause}}}};
  open_ = *open;
  headend_.reset();
  return {{"type", "open"},
          {"asn", open->asn},
          {"router_id", to_string(open->router_id)},
          {"hold_time", open->hold_time},
          {"families", show::as_strings(open->families)},
          {"ipv6_next_hops", show::as_strings(open->extended_next_hops)},
          {"four_octet_as", open->four_octet_as},
          {"route_refresh", open->route_refresh},
          {"extended_message", open->extended_message},
          {"add_path_send", show::as_strings(open->sends_paths)},
          {"add_path_receive", show::as_strings(open->receives_paths)},
          {"graceful_restart", or_null(open->restart, [](const bgp::Restart& restart) {
             return Json{
                 {"restarting", restart.is_restarting},
                 {"restart_time", restart.seconds},
                 {"notification", restart.survives_notifications},
                 {"families", show::as_strings(std::views::keys(restart.forwards))},
                 {"long_lived_families", show::as_strings(std::views::keys(restart.long_lived))}};
           })}};
}

Json MessageDecoder::describe_update(ByteView body) {
  const bgp::Update update = decode(body);
  if (config_ == nullptr || !headend_) {
    headend_ = std::make_unique<DryRunHeadend>(
        with_one_peer(config_ != nullptr ? *config_ : config_for_targets(update.attributes),
                      sender_),
        session());
  }
  return {
      {"type", "update"},
      {"end_of_rib", or_null(update.end_of_rib, [](Family family) { return to_string(family); })},
      {"fault", or_null(update.fault,
                        [](const bgp::UpdateError& fault) {
                          return Json{{"remedy", name_of(fault.remedy)}, {"reason", fault.cause}};
                        })},
      {"deviations", show::as_strings(update.deviations)},
      {"nlri", headend_->import_update(update)},
      {"attribute_types", attribute_types(body)},
      {"attributes", describe(update.attributes, headend_->code_points())}};
}

}  // namespace segue::decoder
