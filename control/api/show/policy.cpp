#include <algorithm>

#include "control/api/show/items.hpp"
#include "control/api/show/liveness.hpp"
#include "control/headend.hpp"
#include "control/policy/class_table.hpp"
#include "control/policy/compression.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

using control::Candidate;
using control::ClassEntry;

std::string_view name_of(ClassEntry::Action action) {
  constexpr std::array names{"igp", "policy", "drop"};
  return names[raw(action)];
}

class PolicyDescriber {
 public:
  PolicyDescriber(const Source& source, const PolicyKey& key, const control::Policy& policy)
      : source_(source),
        policies_(source.headend.policies()),
        key_(key),
        policy_(policy),
        active_(policy.active()) {
    if (const auto* link = source.headend.dataplane()) status_ = link->installer().status(key);
  }

  Json describe() const {
    const Candidate& leading = active_ != nullptr ? *active_ : policy_.candidates.front();
    Json item = with_counter({{"color", raw(key_.color)},
                              {"endpoint", to_string(key_.endpoint)},
                              {"name", escape(leading.path->policy_name)},
                              {"valid", active_ != nullptr},
                              {"installed", policy_.attracts_traffic() && status_.up_to_date},
                              {"dropping", policy_.dropping() != nullptr},
                              {"reason", reason(leading)},
                              {"shutdown", policy_.settings.shutdown},
                              {"priority", policy_.priority()},
                              {"metric", or_null(policy_.summary.metric, std::identity{})},
                              {"binding_sids", as_strings(policy_.binding_sids)},
                              {"alert", policy_.alert}},
                             status_.total);
    for (const Candidate& each : policy_.candidates) item["candidate_paths"].push_back(path(each));
    item["forwarding_classes"] = classes();
    return item;
  }

 private:
  std::string reason(const Candidate& leading) const {
    if (active_ == nullptr)
      return policies_.validator().why_invalid(key_, policy_, leading).value_or("");
    return status_.refusal ? fmt::format("the data plane refused it: {}", *status_.refusal) : "";
  }

  std::pair<std::string_view, std::string> state(const Candidate& candidate) const {
    if (&candidate == active_) return {"active", ""};
    if (!candidate.valid)
      return {"invalid", policies_.validator().why_invalid(key_, policy_, candidate).value_or("")};
    if (candidate.is_out_of_service && !active_->is_out_of_service)
      return {"inactive", "its segment lists are out of service (AdminDown)"};
    return {"inactive", fmt::format("the active path has {}", compare(*active_, candidate).by)};
  }

  Json path(const Candidate& candidate) const {
    const CandidatePath& content = *candidate.path;
    const control::PathIdentity& identity = candidate.identity;
    const auto [state_name, why] = state(candidate);
    Json item{{"name", escape(content.name)},
              {"kind", to_string(content.kind())},
              {"state", state_name},
              {"reason", why},
              {"preference", content.preference},
              {"priority", content.priority},
              {"origin", to_string(identity.origin)},
              {"originator_asn", identity.originator.asn},
              {"originator_address", to_string(identity.originator.address)},
              {"discriminator", identity.discriminator},
              {"backup", &candidate == policies_.selector().backup(key_, policy_)},
              {"shutdown", candidate.shutdown},
              {"igp_metric",
               or_null(policies_.selector().metric(key_, content, Metric::igp), std::identity{})},
              {"metric",
               or_null(policies_.selector().metric(key_, content, source_.config.sr_policy.metric),
                       std::identity{})},
              {"on_demand", content.is_on_demand},
              {"dynamic", content.intent ? intent(*content.intent) : Json()},
              {"binding_sids", Json::array()},
              {"segment_lists", Json::array()},
              {"constituents", Json::array()}};
    for (const BindingSid& each : content.binding_sids) {
      item["binding_sids"].push_back(binding_sid(each));
    }
    const auto* installed =
        std::ranges::find(status_.paths, candidate.path, &control::PolicyStatus::Path::content);
    for (std::size_t i = 0; i < content.segment_lists.size(); ++i) {
      const bool forwards = installed != status_.paths.end() && i < installed->lists.size();
      item["segment_lists"].push_back(with_counter(
          list(content, content.segment_lists[i], forwards ? installed->path_mtus[i] : 0),
          forwards ? installed->lists[i] : stats::Counter{}));
    }
    for (const Constituent& each : content.constituents)
      item["constituents"].push_back(constituent(each));
    return item;
  }

  static Json intent(const Intent& constraints) {
    Json nodes = Json::array();
    for (const std::string& each : constraints.excluded_nodes) nodes.push_back(escape(each));
    return {
        {"metric", Metric::names[constraints.metric]},
        {"exclude_any", constraints.exclude_any.members()},
        {"include_any", constraints.include_any.members()},
        {"include_all", constraints.include_all.members()},
        {"exclude_srlgs", constraints.excluded_srlgs},
        {"exclude_nodes", nodes},
        {"max_metric", or_null(constraints.max_metric, std::identity{})},
        {"max_sids", constraints.max_sids != max_segments ? Json(constraints.max_sids) : Json()}};
  }

  Json binding_sid(const BindingSid& binding) const {
    return {{"sid", or_null(binding.sid, [](const Sid& sid) { return to_string(sid); })},
            {"label", or_null(binding.label, std::identity{})},
            {"specified_only", binding.specified_only},
            {"drop_upon_invalid", binding.drop_upon_invalid},
            {"bound", std::ranges::count(policy_.binding_sids, binding.sid) != 0},
            {"reason", policies_.bindings().why_invalid(key_, binding).value_or("")}};
  }

  /// Returns the size of the largest inner packet that fits the path MTU and every ECMP next hop
  /// toward the first SID. The list must be valid.
  unsigned usable_mtu(const SegmentList& content, std::size_t sids, unsigned path_mtu) const {
    unsigned mtu = path_mtu != 0 ? path_mtu : std::numeric_limits<unsigned>::max();
    for (const auto& next_hop :
         source_.headend.underlay().resolve(control::first_destination(content)).adjacencies) {
      mtu =
          std::min<unsigned>(mtu, source_.config.interfaces[raw(next_hop.adjacency.interface)].mtu);
    }
    return sids == 0 ? mtu : mtu - encapsulation_size(sids, source_.config.srv6.encapsulation);
  }

  Json list(const CandidatePath& path, const SegmentList& content, unsigned path_mtu) const {
    const control::InvalidReason invalid_reason = policies_.validator().why_invalid(key_, content);
    const control::ProbeSession* session = policies_.probe_sessions().find(key_, content);
    Json item{{"weight", raw(content.weight)},
              {"segments", Json::array()},
              {"first_hop",
               or_null(content.first_hop, [](const IpAddress& hop) { return to_string(hop); })},
              {"local_sids", content.local ? as_strings(content.local->sids) : Json::array()},
              {"metrics", Json::array()},
              {"valid", !invalid_reason},
              {"avoided", !invalid_reason && !policies_.validator().is_in_use(key_, path, content)},
              {"reason", invalid_reason.value_or("")},
              {"compressed", nullptr},
              {"mtu", nullptr},
              {"liveness", session != nullptr ? liveness_of(source_, *session) : Json()}};
    if (!invalid_reason) {
      const std::vector<Sid> sids =
          sids_to_send(content.segments, source_.config.srv6.compress).sids;
      if (sids.size() != content.segments.size()) item["compressed"] = as_strings(sids);
      item["mtu"] = usable_mtu(content, sids.size(), path_mtu);
    }
    for (const Segment& each : content.segments) item["segments"].push_back(to_string(each));
    for (const Metric& each : content.metrics) {
      item["metrics"].push_back({{"type", each.type}, {"value", each.value}});
    }
    return item;
  }

  Json constituent(const Constituent& content) const {
    const control::InvalidReason invalid_reason = policies_.validator().why_invalid(key_, content);
    return {{"color", raw(content.color)},
            {"default", content.is_default},
            {"weight",
             content.forwarding_class || content.is_default ? Json() : Json(raw(content.weight))},
            {"forwarding_class", or_null(content.forwarding_class, raw<ForwardingClass>)},
            {"drop_if_invalid", content.drop_if_invalid},
            {"valid", !invalid_reason},
            {"reason", invalid_reason.value_or("")}};
  }

  Json classes() const {
    Json rows = Json::array();
    if (active_ == nullptr) return rows;
    const bool per_flow = active_->path->kind() == PathKind::per_flow;
    const auto table =
        per_flow ? class_table(policies_.validator(), key_, *active_->path) : control::ClassTable{};
    for (std::size_t i = 0; i < table.size(); ++i) {
      const ClassEntry& entry = table[i];
      const Constituent* named = entry.carrier != nullptr ? entry.carrier : entry.mapped;
      rows.push_back(with_counter(
          {{"class", i},
           {"action", per_flow ? name_of(entry.action) : "path"},
           {"color", named != nullptr ? Json(raw(named->color)) : Json()},
           {"fallback", entry.mapped != nullptr ? Json(name_of(entry.fallback)) : Json()}},
          status_.classes[i]));
    }
    return rows;
  }

  const Source& source_;
  const control::PolicyTable& policies_;
  const PolicyKey& key_;
  const control::Policy& policy_;
  const Candidate* active_;
  control::PolicyStatus status_;
};

Cursor open_policy(const Source& source, const Filter& filter) {
  return map_cursor(source.headend.policies().all(),
                    [source, filter](const PolicyKey& key, const control::Policy& policy) {
                      const bool shown = filter.shows(key) && !policy.candidates.empty();
                      return shown ? PolicyDescriber(source, key, policy).describe() : Json();
                    });
}

std::string validity(const Json& item) {
  return item.at("valid").get<bool>() ? "valid" : fill("invalid: {}", item, "reason");
}

std::string render_path(const Json& path) {
  std::string out =
      "  Candidate path" + fill_if(" \"{}\"", path, "name") +
      fill(", preference {}, {}: {}", path, "preference", "kind", "state") +
      fill_if(": {}", path, "reason") +
      (path.at("backup").get<bool>() ? "; it is the backup" : "") +
      fill("\n    origin {}, originator {}:{}, discriminator {}, priority {}", path, "origin",
           "originator_asn", "originator_address", "discriminator", "priority") +
      fill_if(", IGP metric {}", path, "igp_metric") + "\n" + render_intent(path);
  for (const Json& binding : path.at("binding_sids")) {
    const std::string unavailable = fill_if("    {}\n", binding, "reason");
    out += unavailable.empty() ? fill_if("    binding SID {}\n", binding, "sid") : unavailable;
    out += fill_if("    binding label {} (not installed)\n", binding, "label");
    if (binding.at("specified_only").get<bool>()) out += "    specified BSID only\n";
    if (binding.at("drop_upon_invalid").get<bool>()) out += "    drop upon invalid\n";
  }
  for (const Json& list : path.at("segment_lists")) {
    const auto segments = list.at("segments").get<std::vector<std::string>>();
    out += fmt::format("    Segment list <{}>", fmt::join(segments, ", ")) +
           fill_if(" by the neighbor {}", list, "first_hop") + "\n" +
           fill_if("      it starts at this node, with {}\n", list, "local_sids") +
           fill_if("      compressed to <{}>\n", list, "compressed") +
           fill("      weight {}, ", list, "weight") + packets_and_bytes(list) + ", ";
    for (const Json& metric : list.at("metrics"))
      out += fill("metric {} (type {}), ", metric, "value", "type");
    out += validity(list) + (list.at("avoided").get<bool>() ? " but avoided" : "") +
           fill_if(", MTU {}", list, "mtu") + "\n";
    if (const Json& state = list.at("liveness"); !state.is_null())
      out += "      liveness " + render_liveness_state(state) + "\n";
  }
  for (const Json& each : path.at("constituents")) {
    out += fill("    Constituent color {}", each, "color") +
           fill_if(", weight {}", each, "weight") +
           fill_if(", class {}", each, "forwarding_class") +
           (each.at("default").get<bool>() ? ", the default, " : ", ") + validity(each) + "\n";
  }
  return out;
}

std::string render_classes(const Json& rows) {
  if (rows.empty() || rows.front().at("action") == "path") return "";
  constexpr std::string_view row = "  {:<4}{:<8}{:<12}{:<10}{:>14}{:>18}\n";
  std::string out = fmt::format(row, "FC", "Action", "Color", "Fallback", "Packets", "Bytes");
  for (const Json& each : rows) {
    out += fill(row, each, "class", "action", "color", "fallback", "packets", "bytes");
  }
  return out;
}

std::string render_policy(const Json& policy) {
  std::string out = fill("Policy color {} endpoint {}", policy, "color", "endpoint") +
                    fill_if(" \"{}\"", policy, "name") + ": " + validity(policy);
  if (policy.at("dropping").get<bool>()) out += "; dropping its traffic";
  if (policy.at("valid").get<bool>()) {
    out += policy.at("installed").get<bool>()
               ? ", installed"
               : ", not installed" + fill_if(": {}", policy, "reason");
  }
  out += "\n  " + packets_and_bytes(policy) + fill_if(", metric {}", policy, "metric") +
         fill_if(", binding SID {}", policy, "binding_sids") +
         fill_if("\n  alert: {}", policy, "alert") + "\n";
  for (const Json& path : policy.at("candidate_paths")) out += render_path(path);
  return out + render_classes(policy.at("forwarding_classes")) + "\n";
}

}  // namespace

const Topic policy_topic{"policy", "SR Policies, their candidate paths and counters",
                         Topic::Shape::list, open_policy, render_policy};

}  // namespace segue::show
