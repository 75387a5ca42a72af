// A packet's way through the data plane, in the control process's terms. The rule, the class, the
// list and the frame are the data plane's word. The rest is looked up here, and leads to that list.

#include <netinet/in.h>

#include "control/api/show/forwarding.hpp"
#include "control/api/show/items.hpp"
#include "control/api/show/trace_record_text.hpp"
#include "control/headend.hpp"
#include "control/policy/class_table.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

using trace::Passage;

/// The frame that was sent.
struct Departure {
  explicit Departure(ByteView frame) {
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
  std::vector<Sid> sids;  ///< Those that it has yet to visit.
  Json header;
};

/// The policies from a steering down to the list that the packet took.
class Descent {
 public:
  Descent(const Source& source, const Passage& passage, const control::Steering& steering)
      : source_(source), policies_(source.headend.policies()), passage_(passage) {
    if (!steering.policy || follow(*steering.policy, 0)) return;
    const control::Policy* policy = policies_.find(*steering.policy);
    if (policy != nullptr && policy->leading() != nullptr)
      add_step(*steering.policy, *policy, *policy->leading(), nullptr);
  }

  Json steps = Json::array();
  Json list;

 private:
  bool follow(const PolicyKey& key, unsigned depth) {
    const control::Policy* policy = policies_.find(key);
    const auto* link = source_.headend.dataplane();
    if (policy == nullptr || link == nullptr || depth > source_.config.sr_policy.max_depth)
      return false;
    for (const control::PolicyStatus::Path& installed : link->installer().status(key).paths) {
      const auto candidate =
          std::ranges::find(policy->candidates, installed.content, &control::Candidate::path);
      if (candidate == policy->candidates.end()) continue;
      if (const auto slot = std::ranges::find(installed.slots, passage_.list_slot);
          slot != installed.slots.end()) {
        const SegmentList& content =
            installed.content->segment_lists[slot - installed.slots.begin()];
        list = {{"weight", raw(content.weight)}, {"segments", as_strings(content.segments)}};
        return add_step(key, *policy, *candidate, nullptr);
      }
      for (const Constituent& each : installed.content->constituents) {
        if (each.forwarding_class.value_or(passage_.forwarding_class) ==
                passage_.forwarding_class &&
            policies_.is_usable(key, each) && follow({key.endpoint, each.color}, depth + 1))
          return add_step(key, *policy, *candidate, &each);
      }
    }
    return false;
  }

  bool add_step(const PolicyKey& key, const control::Policy& policy,
                const control::Candidate& taken, const Constituent* onward) {
    Json passed_over = Json::array();
    for (const control::Candidate* each = policy.candidates.data(); each != &taken; ++each) {
      const char* otherwise = each->is_out_of_service ? "its lists are out of service (AdminDown)"
                                                      : "its lists or their links have failed";
      passed_over.push_back(
          {{"preference", each->path->preference},
           {"reason", policies_.find_flaw(key, policy, *each).value_or(otherwise)}});
    }
    const CandidatePath& path = *taken.path;
    steps.insert(steps.begin(), Json{{"color", raw(key.color)},
                                     {"endpoint", to_string(key.endpoint)},
                                     {"name", escape(path.policy_name)},
                                     {"path_name", escape(path.name)},
                                     {"kind", to_string(path.kind())},
                                     {"origin", to_string(taken.identity.origin)},
                                     {"preference", path.preference},
                                     {"why", why(policy, taken)},
                                     {"passed_over", std::move(passed_over)},
                                     {"entry", entry(key, taken, onward)}});
    return true;
  }

  static std::string why(const control::Policy& policy, const control::Candidate& taken) {
    if (!taken.valid) return "no path is valid, and this one drops upon invalid";
    if (&taken != policy.active()) return "it is the backup";
    const auto next = std::find_if(&taken + 1, std::to_address(policy.candidates.end()),
                                   std::mem_fn(&control::Candidate::valid));
    if (next == std::to_address(policy.candidates.end())) return "it is the only valid path";
    if (next->is_out_of_service && !taken.is_out_of_service)
      return "the next valid path is out of service";
    return fmt::format("it has {} than the next valid path", compare(taken, *next).by);
  }

  /// What a composite path did with the packet.
  Json entry(const PolicyKey& key, const control::Candidate& taken,
             const Constituent* onward) const {
    if (!taken.valid || !taken.path->is_composite()) return {};
    const bool is_per_flow = taken.path->kind() == PathKind::per_flow;
    const auto entry =
        is_per_flow ? class_table(policies_, key, *taken.path)[raw(passage_.forwarding_class)]
                    : control::ClassEntry{};
    std::string reason = is_per_flow ? "" : "by the flow's hash";
    if (is_per_flow && entry.mapped == nullptr) {
      reason = "the class has no constituent";
    } else if (is_per_flow && onward != entry.mapped) {
      reason = fmt::format(
          "color {}: {}", raw(entry.mapped->color),
          policies_.find_flaw(key, *entry.mapped).value_or("it gave the packet no list"));
    }
    const char* otherwise = passage_.fate == Passage::Fate::dropped &&
                                    passage_.reason == DropReason::constituent_invalid
                                ? "drop"
                                : "igp";
    return {{"class", is_per_flow ? Json(raw(passage_.forwarding_class)) : Json()},
            {"action", onward != nullptr ? "policy" : otherwise},
            {"color", onward != nullptr ? Json(raw(onward->color)) : Json()},
            {"reason", reason}};
  }

  const Source& source_;
  const control::PolicyTable& policies_;
  const Passage& passage_;
};

class Narrator {
 public:
  Narrator(const Source& source, const Passage& passage)
      : source_(source), passage_(passage), departure_(passage.octets()) {}

  Json narrate() {
    constexpr std::array fates{"sent", "dropped", "host", "resolve", "taken"};
    const config::Interface& ingress = source_.config.interfaces[raw(passage_.interface)];
    item_ = {{"interface", escape(ingress.name)},
             {"vrf", source_.config.vrfs[raw(ingress.vrf)].name},
             {"packet", nullptr},
             {"rule", nullptr},
             {"forwarding_class", nullptr},
             {"class_from", nullptr},
             {"routes", Json::array()},
             {"policies", Json::array()},
             {"segment_list", nullptr},
             {"header", nullptr},
             {"fate", fates[raw(passage_.fate)]},
             {"reason", passage_.fate == Passage::Fate::dropped ? to_string(passage_.reason) : ""},
             {"next_hop", nullptr},
             {"frame", to_hex(passage_.octets())},
             {"pending_changes", source_.headend.pending_changes()}};
    if (passage_.has(Passage::is_ip)) tell_decisions(ingress.vrf);
    if (passage_.fate == Passage::Fate::sent) tell_departure();
    return std::move(item_);
  }

 private:
  void tell_decisions(VrfId vrf) {
    const bool has_ports = protocol_has_ports(passage_.protocol);
    item_["packet"] = {{"source", to_string(passage_.source)},
                       {"destination", to_string(passage_.destination)},
                       {"protocol", passage_.protocol},
                       {"source_port", has_ports ? Json(passage_.source_port) : Json()},
                       {"destination_port", has_ports ? Json(passage_.destination_port) : Json()},
                       {"dscp", passage_.dscp},
                       {"length", passage_.length}};
    const auto& rules = source_.config.classification.rules;
    const config::ClassifierRule* rule =
        passage_.rule - 1 < rules.size() ? &rules[passage_.rule - 1] : nullptr;
    const bool decides = passage_.has(Passage::is_steered_by_rule);
    if (rule != nullptr)
      item_["rule"] = {{"number", passage_.rule},
                       {"name", escape(rule->name)},
                       {"steers", decides && !rule->rule.drops}};
    item_["forwarding_class"] = raw(passage_.forwarding_class);
    const char* giver = rule != nullptr && rule->rule.forwarding_class ? "rule" : "interface";
    item_["class_from"] = passage_.has(Passage::has_given_class) ? giver : "dscp";

    const control::Steering* steering = nullptr;
    if (!decides) {
      steering = tell_route(vrf, passage_.destination);
      if (passage_.has(Passage::is_routed_again))
        steering = tell_route(passage_.last_vrf, passage_.last_destination);
    } else if (rule != nullptr) {
      steering = source_.headend.rules().all()[passage_.rule - 1].steering.get();
    }
    if (steering == nullptr) return;
    Descent descent(source_, passage_, *steering);
    item_["policies"] = std::move(descent.steps);
    item_["segment_list"] = std::move(descent.list);
    if (passage_.list_slot != Passage::no_list || steering->key.service_sid)
      item_["header"] = departure_.header;
  }

  const control::Steering* tell_route(VrfId vrf, const IpAddress& address) {
    for (unsigned length = address.bits() + 1; length-- > 0;) {
      const Prefix prefix = Prefix::of(address, length);
      const control::RouteTable::Entry* entry = source_.headend.routes().find({prefix, vrf});
      if (entry == nullptr || entry->best == nullptr) continue;
      const control::Steering& steering = member_taken(*entry);
      const control::SteeringKey& key = steering.key;
      Json colors = Json::array();
      for (const RouteColor each : key.colors) colors.push_back(raw(each.color));
      item_["routes"].push_back(
          {{"prefix", to_string(prefix)},
           {"vrf", source_.config.vrfs[raw(vrf)].name},
           {"protocol", to_string(entry->best->protocol)},
           {"behavior", key.own_sid ? Json(to_string(key.own_sid->sid.behavior)) : Json()},
           {"next_hop", key.has_next_hop() ? Json(to_string(key.next_hop)) : Json()},
           {"colors", colors},
           {"service_sid", or_null(key.service_sid, [](const Sid& sid) { return to_string(sid); })},
           {"forwarding", forwarding(source_, steering)}});
      return &steering;
    }
    return nullptr;
  }

  /// Of a multipath, the one that accounts best for the frame.
  const control::Steering& member_taken(const control::RouteTable::Entry& entry) const {
    const control::SteeringTable& steerings = source_.headend.steerings();
    const control::Steering* used = steerings.find(entry.steering);
    if (used == nullptr || used->key.members.empty()) return *entry.best->steering;
    const auto fit = [&](control::SteeringId id) {
      const control::Steering& member = *steerings.find(id);
      const auto has_the_mac = [&](const ring::WeightedAdjacency& each) {
        return each.adjacency.mac == departure_.mac;
      };
      return std::tuple(
          std::ranges::count(departure_.sids, member.key.service_sid) != 0,
          !Descent(source_, passage_, member).list.is_null(),
          std::ranges::count(departure_.sids, member.key.next_hop, &Sid::address) != 0,
          std::ranges::any_of(steerings.reach(member.key).adjacencies, has_the_mac),
          !member.policy);
    };
    return *steerings.find(std::ranges::max(used->key.members, {}, fit));
  }

  void tell_departure() {
    for (const config::Interface& each : source_.config.interfaces) {
      if (each.port == passage_.port && each.vlan == departure_.vlan)
        item_["next_hop"] = {{"interface", escape(each.name)}, {"mac", to_string(departure_.mac)}};
    }
  }

  const Source& source_;
  const Passage& passage_;
  Departure departure_;
  Json item_;
};

bool is_sound(const Passage& passage, const config::Config& config) {
  return raw(passage.interface) < config.interfaces.size() &&
         raw(passage.last_vrf) < config.vrfs.size() &&
         raw(passage.forwarding_class) < forwarding_classes &&
         passage.fate <= Passage::Fate::taken && raw(passage.reason) < drop_reasons &&
         std::max({passage.source.family, passage.destination.family,
                   passage.last_destination.family}) <= IpFamily::ipv6;
}

Cursor open_passage(const Source& source, const Filter& filter) {
  return count_up(is_sound(*filter.passage, source.config) ? 1 : 0,
                  [source, passage = filter.passage](std::size_t) {
                    return Narrator(source, *passage).narrate();
                  });
}

}  // namespace

const Topic passage_topic{"passage", "", Topic::Shape::single, open_passage, render_passage};

}  // namespace segue::show
