// Describes a trace record for `segue explain` and `segue trace`. The data plane reports the rule,
// the forwarding class, the segment list and the transmitted frame. The routes and policies are
// reconstructed here: this file repeats the route lookup in the RIB, guesses the ECMP member from
// the frame, and searches for the policies that lead to the reported list.

#include <netinet/in.h>

#include "control/api/show/forwarding.hpp"
#include "control/api/show/items.hpp"
#include "control/api/show/trace_record_text.hpp"
#include "control/headend.hpp"
#include "control/policy/class_table.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

using trace::TraceRecord;

/// The Ethernet, IPv6 and SRH fields of the transmitted frame.
struct SentFrame {
  explicit SentFrame(ByteView frame) {
    Reader in(frame);
    mac = {in.array<6>()};
    in.skip(6);
    std::uint16_t type = in.u16();
    if (type == 0x8100) {
      vlan = in.u16() & 0xfff;
      type = in.u16();
    }
    if (type != 0x86dd) return;
    const std::uint32_t first_word = in.u32();
    in.skip(2);
    const std::uint8_t next = in.u8();
    const std::uint8_t hop_limit = in.u8();
    const IpAddress source = IpAddress::read(in, IpFamily::ipv6);
    sids = {{in.array<16>()}};
    header = {{"source", to_string(source)},     {"destination", to_string(sids[0])},
              {"dscp", first_word >> 22 & 0x3f}, {"flow_label", first_word & 0xfffff},
              {"hop_limit", hop_limit},          {"srh", next == IPPROTO_ROUTING}};
    if (next == IPPROTO_ROUTING) {
      in.skip(3);
      const std::size_t left = in.u8();
      in.skip(4);
      for (std::size_t i = 0; i < left && in.remaining() >= sizeof(Sid); ++i)
        sids.insert(sids.begin() + 1, {in.array<16>()});
    }
    header["segments"] = as_strings(sids);
  }

  MacAddress mac;
  std::uint16_t vlan = 0;
  std::vector<Sid> sids;  ///< The segments that the packet has yet to visit, in order.
  Json header;
};

/// Finds the chain of policies from a resolved next hop down to the segment list that the packet
/// took.
class PolicyWalk {
 public:
  PolicyWalk(const Source& source, const TraceRecord& trace_record,
             const control::ResolvedNextHop& next_hop)
      : source_(source), policies_(source.headend.policies()), record_(trace_record) {
    if (!next_hop.policy || follow(*next_hop.policy, 0)) return;
    const control::Policy* policy = policies_.find(*next_hop.policy);
    if (policy != nullptr && policy->leading() != nullptr)
      add_step(*next_hop.policy, *policy, *policy->leading(), nullptr);
  }

  Json steps = Json::array();
  Json list;

 private:
  /// Returns true, and records the steps, if this policy or a constituent has the traced list.
  bool follow(const PolicyKey& key, unsigned depth) {
    const control::Policy* policy = policies_.find(key);
    const auto* link = source_.headend.dataplane();
    if (policy == nullptr || link == nullptr || depth > source_.config.sr_policy.max_depth)
      return false;
    for (const control::PolicyStatus::Path& installed : link->installer().status(key).paths) {
      const auto candidate =
          std::ranges::find(policy->candidates, installed.content, &control::Candidate::path);
      if (candidate == policy->candidates.end()) continue;
      if (const auto slot = std::ranges::find(installed.slots, record_.list_slot);
          slot != installed.slots.end()) {
        const SegmentList& content =
            installed.content->segment_lists[slot - installed.slots.begin()];
        list = {{"weight", raw(content.weight)}, {"segments", as_strings(content.segments)}};
        return add_step(key, *policy, *candidate, nullptr);
      }
      for (const Constituent& each : installed.content->constituents) {
        if (each.forwarding_class.value_or(record_.forwarding_class) == record_.forwarding_class &&
            policies_.validator().is_usable(key, each) &&
            follow({key.endpoint, each.color}, depth + 1))
          return add_step(key, *policy, *candidate, &each);
      }
    }
    return false;
  }

  bool add_step(const PolicyKey& key, const control::Policy& policy,
                const control::Candidate& taken, const Constituent* constituent) {
    Json passed_over = Json::array();
    for (const control::Candidate* each = policy.candidates.data(); each != &taken; ++each) {
      const char* otherwise = each->is_out_of_service ? "its lists are out of service (AdminDown)"
                                                      : "its lists or their links have failed";
      passed_over.push_back(
          {{"preference", each->path->preference},
           {"reason", policies_.validator().why_invalid(key, policy, *each).value_or(otherwise)}});
    }
    const CandidatePath& path = *taken.path;
    steps.insert(steps.begin(), Json{{"color", raw(key.color)},
                                     {"endpoint", to_string(key.endpoint)},
                                     {"name", escape(path.policy_name)},
                                     {"path_name", escape(path.name)},
                                     {"kind", to_string(path.kind())},
                                     {"origin", to_string(taken.identity.origin)},
                                     {"preference", path.preference},
                                     {"why", why_selected(policy, taken)},
                                     {"passed_over", std::move(passed_over)},
                                     {"entry", entry(key, taken, constituent)}});
    return true;
  }

  static std::string why_selected(const control::Policy& policy, const control::Candidate& taken) {
    if (!taken.valid) return "no path is valid, and this one drops upon invalid";
    if (&taken != policy.active()) return "it is the backup";
    const auto next = std::find_if(&taken + 1, std::to_address(policy.candidates.end()),
                                   std::mem_fn(&control::Candidate::valid));
    if (next == std::to_address(policy.candidates.end())) return "it is the only valid path";
    if (next->is_out_of_service && !taken.is_out_of_service)
      return "the next valid path is out of service";
    return fmt::format("it has {} than the next valid path", compare(taken, *next).by);
  }

  /// Describes what a composite path did with the packet. Returns null for any other path, and for
  /// an invalid one.
  Json entry(const PolicyKey& key, const control::Candidate& taken,
             const Constituent* constituent) const {
    if (!taken.valid || !taken.path->is_composite()) return {};
    const bool is_per_flow = taken.path->kind() == PathKind::per_flow;
    const auto entry = is_per_flow ? class_table(policies_.validator(), key,
                                                 *taken.path)[raw(record_.forwarding_class)]
                                   : control::ClassEntry{};
    std::string reason = is_per_flow ? "" : "by the flow's hash";
    if (is_per_flow && entry.mapped == nullptr) {
      reason = "the class has no constituent";
    } else if (is_per_flow && constituent != entry.mapped) {
      reason = fmt::format("color {}: {}", raw(entry.mapped->color),
                           policies_.validator()
                               .why_invalid(key, *entry.mapped)
                               .value_or("it gave the packet no list"));
    }
    const char* otherwise = record_.fate == TraceRecord::Fate::dropped &&
                                    record_.reason == DropReason::constituent_invalid
                                ? "drop"
                                : "igp";
    return {{"class", is_per_flow ? Json(raw(record_.forwarding_class)) : Json()},
            {"action", constituent != nullptr ? "policy" : otherwise},
            {"color", constituent != nullptr ? Json(raw(constituent->color)) : Json()},
            {"reason", reason}};
  }

  const Source& source_;
  const control::PolicyTable& policies_;
  const TraceRecord& record_;
};

class RecordDescriber {
 public:
  RecordDescriber(const Source& source, const TraceRecord& trace_record)
      : source_(source), record_(trace_record), sent_frame_(trace_record.octets()) {}

  Json describe() {
    constexpr std::array fates{"sent", "dropped", "host", "resolve", "taken"};
    const config::Interface& ingress = source_.config.interfaces[raw(record_.interface)];
    item_ = {
        {"interface", escape(ingress.name)},
        {"vrf", source_.config.vrfs[raw(ingress.vrf)].name},
        {"packet", nullptr},
        {"rule", nullptr},
        {"forwarding_class", nullptr},
        {"class_from", nullptr},
        {"routes", Json::array()},
        {"policies", Json::array()},
        {"segment_list", nullptr},
        {"header", nullptr},
        {"fate", fates[raw(record_.fate)]},
        {"reason", record_.fate == TraceRecord::Fate::dropped ? to_string(record_.reason) : ""},
        {"next_hop", nullptr},
        {"frame", to_hex(record_.octets())},
        {"pending_changes", source_.headend.pending_changes()}};
    if (record_.has(TraceRecord::is_ip)) add_decisions(ingress.vrf);
    if (record_.fate == TraceRecord::Fate::sent) add_sent_frame();
    return std::move(item_);
  }

 private:
  void add_decisions(VrfId vrf) {
    const bool has_ports = protocol_has_ports(record_.protocol);
    item_["packet"] = {{"source", to_string(record_.source)},
                       {"destination", to_string(record_.destination)},
                       {"protocol", record_.protocol},
                       {"source_port", has_ports ? Json(record_.source_port) : Json()},
                       {"destination_port", has_ports ? Json(record_.destination_port) : Json()},
                       {"dscp", record_.dscp},
                       {"length", record_.length}};
    const auto& rules = source_.config.classification.rules;
    const config::ClassifierRule* rule =
        record_.rule - 1 < rules.size() ? &rules[record_.rule - 1] : nullptr;
    const bool rule_decides = record_.has(TraceRecord::is_steered_by_rule);
    if (rule != nullptr)
      item_["rule"] = {{"number", record_.rule},
                       {"name", escape(rule->name)},
                       {"steers", rule_decides && !rule->rule.drops}};
    item_["forwarding_class"] = raw(record_.forwarding_class);
    const char* class_source =
        rule != nullptr && rule->rule.forwarding_class ? "rule" : "interface";
    item_["class_from"] = record_.has(TraceRecord::has_given_class) ? class_source : "dscp";

    const control::ResolvedNextHop* next_hop = nullptr;
    if (!rule_decides) {
      next_hop = add_route(vrf, record_.destination);
      if (record_.has(TraceRecord::is_routed_again))
        next_hop = add_route(record_.last_vrf, record_.last_destination);
    } else if (rule != nullptr) {
      next_hop = source_.headend.rules().all()[record_.rule - 1].next_hop.get();
    }
    if (next_hop == nullptr) return;
    PolicyWalk walk(source_, record_, *next_hop);
    item_["policies"] = std::move(walk.steps);
    item_["segment_list"] = std::move(walk.list);
    if (record_.list_slot != TraceRecord::no_list || next_hop->key.service_sid())
      item_["header"] = sent_frame_.header;
  }

  const control::ResolvedNextHop* add_route(VrfId vrf, const IpAddress& address) {
    for (unsigned length = address.bits() + 1; length-- > 0;) {
      const Prefix prefix = Prefix::of(address, length);
      const control::RouteEntry* entry = source_.headend.routes().find({prefix, vrf});
      if (entry == nullptr || entry->best == nullptr) continue;
      const control::ResolvedNextHop& next_hop = guess_ecmp_member(*entry);
      const control::NextHopKey& key = next_hop.key;
      Json colors = Json::array();
      for (const RouteColor each : key.colors()) colors.push_back(raw(each.color));
      item_["routes"].push_back(
          {{"prefix", to_string(prefix)},
           {"vrf", source_.config.vrfs[raw(vrf)].name},
           {"protocol", to_string(entry->best->protocol)},
           {"behavior",
            key.own_sid() != nullptr ? Json(to_string(key.own_sid()->sid.behavior)) : Json()},
           {"next_hop",
            or_null(key.address(), [](const IpAddress& each) { return to_string(each); })},
           {"colors", colors},
           {"service_sid",
            or_null(key.service_sid(), [](const Sid& sid) { return to_string(sid); })},
           {"forwarding", forwarding(source_, next_hop)}});
      return &next_hop;
    }
    return nullptr;
  }

  /// The trace record does not say which ECMP member the packet took, so this guesses: it returns
  /// the member that best matches the transmitted frame.
  const control::ResolvedNextHop& guess_ecmp_member(const control::RouteEntry& entry) const {
    const control::NextHopTable& next_hops = source_.headend.next_hops();
    const control::ResolvedNextHop* used = next_hops.find(entry.next_hop);
    if (used == nullptr || used->key.members().empty()) return *entry.best->next_hop;
    const auto match_score = [&](control::ResolvedNextHopId id) {
      const control::ResolvedNextHop& member = *next_hops.find(id);
      const auto has_the_mac = [&](const ring::WeightedAdjacency& each) {
        return each.adjacency.mac == sent_frame_.mac;
      };
      const std::optional<Service> service = member.key.service();
      return std::tuple(
          service && std::ranges::any_of(sent_frame_.sids,
                                         [&](const Sid& sid) { return service->ends(sid); }),
          !PolicyWalk(source_, record_, member).list.is_null(),
          std::ranges::count(sent_frame_.sids, member.key.address(), &Sid::address) != 0,
          std::ranges::any_of(next_hops.reach(member.key).adjacencies, has_the_mac),
          !member.policy);
    };
    return *next_hops.find(std::ranges::max(used->key.members(), {}, match_score));
  }

  void add_sent_frame() {
    for (const config::Interface& each : source_.config.interfaces) {
      if (each.port == record_.port && each.vlan == sent_frame_.vlan)
        item_["next_hop"] = {{"interface", escape(each.name)}, {"mac", to_string(sent_frame_.mac)}};
    }
  }

  const Source& source_;
  const TraceRecord& record_;
  SentFrame sent_frame_;
  Json item_;
};

/// The record comes from a client, so check every field that is used as an index.
bool is_valid_record(const TraceRecord& trace_record, const config::Config& config) {
  return raw(trace_record.interface) < config.interfaces.size() &&
         raw(trace_record.last_vrf) < config.vrfs.size() &&
         raw(trace_record.forwarding_class) < forwarding_classes &&
         trace_record.fate <= TraceRecord::Fate::taken && raw(trace_record.reason) < drop_reasons &&
         std::max({trace_record.source.family, trace_record.destination.family,
                   trace_record.last_destination.family}) <= IpFamily::ipv6;
}

Cursor open_trace_record(const Source& source, const Filter& filter) {
  return index_cursor(is_valid_record(*filter.trace_record, source.config) ? 1 : 0,
                      [source, trace_record = filter.trace_record](std::size_t) {
                        return RecordDescriber(source, *trace_record).describe();
                      });
}

}  // namespace

// The name "passage" is part of the socket protocol and must not change: after an upgrade, a newer
// CLI may talk to an older daemon that is still running.
const Topic trace_record_topic{"passage", "", Topic::Shape::single, open_trace_record,
                               render_trace_record};

}  // namespace segue::show
