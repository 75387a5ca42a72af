#include "control/api/events/event_stream.hpp"

#include <fmt/chrono.h>

#include "control/api/show/items.hpp"
#include "control/headend.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

/// Hashes the state that decides where a policy's traffic goes, so that an event is published only
/// when that state changes. Returns 0 if no path forwards or drops the traffic.
std::size_t digest_of(const control::PolicyTable& policies, const PolicyKey& key,
                      const control::Policy& policy) {
  const control::Candidate* leading = policy.leading();
  if (leading == nullptr) return 0;
  Bytes octets;
  Writer out(octets);
  out.u8(leading->valid ? 1 : 0)
      .u8(raw(leading->identity.origin))
      .u32(leading->identity.discriminator);
  for (const SegmentList& list : leading->path->segment_lists) {
    if (!policies.validator().is_in_use(key, *leading->path, list)) continue;
    out.u32(raw(list.weight)).bytes(control::first_destination(list).address.octets);
    for (const Segment& each : list.segments) out.bytes(each.sid.value().octets);
  }
  for (const Constituent& each : leading->path->constituents) {
    if (policies.validator().is_usable(key, each))
      out.u32(raw(each.color))
          .u32(raw(each.weight))
          .u8(raw(each.forwarding_class.value_or(ForwardingClass{})));
  }
  return absl::Hash<Bytes>{}(octets) | 1;
}

Json describe_change(const control::PolicyTable& policies, const PolicyKey& key,
                     const control::Policy* policy) {
  Json item{{"color", raw(key.color)}, {"endpoint", to_string(key.endpoint)}, {"state", "removed"}};
  if (policy == nullptr || policy->candidates.empty()) return item;
  const control::Candidate* active = policy->active();
  const control::Candidate& leading = active != nullptr ? *active : policy->candidates.front();
  item["name"] = escape(leading.path->policy_name);
  if (active == nullptr) {
    item["state"] = policy->dropping() != nullptr ? "dropping" : "invalid";
    item["reason"] = policies.validator().why_invalid(key, *policy, leading).value_or("");
    return item;
  }
  item.update({{"state", "valid"},
               {"origin", to_string(active->identity.origin)},
               {"discriminator", active->identity.discriminator},
               {"preference", active->path->preference},
               {"segment_lists", Json::array()},
               {"constituents", Json::array()}});
  for (const SegmentList& list : active->path->segment_lists) {
    if (!policies.validator().why_invalid(key, list))
      item["segment_lists"].push_back(as_strings(list.segments));
  }
  for (const Constituent& each : active->path->constituents) {
    if (policies.validator().is_usable(key, each)) item["constituents"].push_back(raw(each.color));
  }
  return item;
}

}  // namespace

std::string EventStream::line(std::string_view event, const Json& fields) {
  const auto now = std::chrono::system_clock::now();
  Json item{{"time", fmt::format("{:%FT%T}.{:03}Z", fmt::gmtime(now),
                                 now.time_since_epoch() / std::chrono::milliseconds(1) % 1000)},
            {"event", event}};
  item.update(fields);
  return item.dump(-1, ' ', true, Json::error_handler_t::replace) + "\n";
}

void EventStream::add(const std::shared_ptr<Listener>& listener) {
  if (listeners_.empty()) {
    for (const auto& [key, policy] : headend_.policies().all())
      digests_[key] = digest_of(headend_.policies(), key, policy);
    headend_.observer = [this](const PolicyKey& key) { evaluated_.push(key); };
    links_ = read_links();
  }
  listeners_.push_back(listener);
  listener->receive(line("listening", Json::object()));
}

void EventStream::publish(std::string_view event, const Json& fields) {
  if (listeners_.empty()) return;
  const std::string text = line(event, fields);
  for (const auto& each : listeners_) {
    if (const auto listener = each.lock()) listener->receive(text);
  }
}

void EventStream::publish_peer(const ScopedAddress& address, bool is_up) {
  publish("peer", {{"address", to_string(address)}, {"state", is_up ? "up" : "down"}});
}

void EventStream::publish_alert(const std::string& message) {
  publish("alert", {{"message", message}});
}

void EventStream::publish_reload(const Result<>& outcome) {
  publish("reload",
          {{"state", outcome ? "applied" : "refused"}, {"reason", outcome ? "" : outcome.error()}});
}

void EventStream::publish_policies() {
  const control::PolicyTable& policies = headend_.policies();
  while (const auto key = evaluated_.pop()) {
    const control::Policy* policy = policies.find(*key);
    const auto before = digests_.extract(*key);
    std::optional<std::size_t> digest;
    if (policy != nullptr && !policy->candidates.empty())
      digest = digests_[*key] = digest_of(policies, *key, *policy);
    if (before ? digest != before.mapped() : digest.has_value())
      publish("policy", describe_change(policies, *key, policy));
  }
}

/// Returns the link state of each port, or an empty vector if the data plane is not forwarding.
std::vector<bool> EventStream::read_links() const {
  const auto* link = headend_.dataplane();
  if (link == nullptr || link->is_orphaned() || !link->stats().is_forwarding() ||
      !config_.node.run_dir.is_running("dataplane"))
    return {};
  std::vector<bool> links(config_.ports.size());
  for (std::size_t i = 0; i < links.size(); ++i) links[i] = link->stats().header().ports[i].link_up;
  return links;
}

void EventStream::poll_dataplane() {
  if (listeners_.empty()) return;
  std::erase_if(listeners_, [](const auto& each) { return each.expired(); });
  if (listeners_.empty()) {
    headend_.observer = nullptr;
    digests_ = {};
    evaluated_ = {};
    return;
  }
  const std::vector<bool> before = std::exchange(links_, read_links());
  if (before.empty() != links_.empty())
    publish("dataplane", {{"state", links_.empty() ? "down" : "forwarding"}});
  for (std::size_t i = 0; i < links_.size(); ++i) {
    if (links_[i] == (i < before.size() && before[i])) continue;
    const stats::PortStatus& status = headend_.dataplane()->stats().header().ports[i];
    publish("port", {{"name", escape(config_.ports[i].name)},
                     {"state", links_[i] ? "up" : "down"},
                     {"reason", links_[i] ? "" : escape(status.reason.get())}});
  }
}

}  // namespace segue::show
