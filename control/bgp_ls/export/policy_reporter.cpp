#include "control/bgp_ls/export/policy_reporter.hpp"

#include <map>

#include "control/bgp_ls/export/report.hpp"
#include "lib/base/format.hpp"
#include "lib/config/config.hpp"

namespace segue::control {

void PolicyReporter::refresh() {
  for (auto& entry : reported_) {
    for (auto& path : entry.second.digests) path.second = 0;
  }
  for (const auto& entry : policies_->all()) queue_.push(entry.first);
}

void PolicyReporter::changed(const PolicyKey& key) {
  if (policies_->find(key) != nullptr || reported_.contains(key)) {
    queue_.push(key);
  } else {
    queue_.erase(key);
  }
}

void PolicyReporter::report(Budget& budget, Bytes& messages, std::vector<std::string>& warnings) {
  budget.drain(queue_, [&](const PolicyKey& key) { report(key, messages, warnings); });
}

/// Announcements go before withdrawals, so that a collector never sees an existing policy without
/// a path.
void PolicyReporter::report(const PolicyKey& key, Bytes& messages,
                            std::vector<std::string>& warnings) {
  Reports before;
  if (auto known = reported_.extract(key)) before = std::move(known.mapped());
  std::map<PathIdentity, std::size_t> stale(before.digests.begin(), before.digests.end());
  reported_paths_ -= stale.size();

  if (const Policy* policy = policies_->find(key)) {
    Reports& reports = reported_[key] = {config_->bgp.link_state_instance};
    for (const Candidate& each : policy->candidates) {
      Bytes attribute =
          report_attribute(*policies_, key, each, config_->bgp.code_points, Detail::full);
      const std::size_t digest = absl::Hash<Bytes>{}(attribute);
      reports.digests.emplace_back(each.identity, digest);
      // The instance id is part of the NLRI, so a report under the old id must be withdrawn.
      const auto old = before.instance == reports.instance ? stale.extract(each.identity)
                                                           : decltype(stale)::node_type();
      if (old && old.mapped() == digest) continue;
      if (auto sent = announce(key, each, std::move(attribute), messages); !sent)
        warnings.push_back(std::move(sent.error()));
    }
    reported_paths_ += reports.digests.size();
  }

  std::vector<bgp::Nlri> gone;
  gone.reserve(stale.size());
  for (const auto& entry : stale)
    gone.emplace_back(report_nlri(config_->node, before.instance, key, entry.first));
  if (!gone.empty()) bgp::encode_withdrawal(gone, messages);
}

/// If a report exceeds the peer's maximum message size, it is sent without its segment lists, and
/// the returned error says so.
Result<> PolicyReporter::announce(const PolicyKey& key, const Candidate& candidate, Bytes attribute,
                                  Bytes& messages) const {
  const bgp::Announcement announcement{
      local_address_,
      {report_nlri(config_->node, config_->bgp.link_state_instance, key, candidate.identity)}};
  const auto send = [&](Bytes value) {
    bgp::Attributes attributes = bgp::own_attributes(session_);
    attributes.link_state = std::move(value);
    return bgp::encode_announcement(announcement, std::move(attributes), session_, messages);
  };
  const Result<> sent = send(std::move(attribute));
  if (sent) return {};
  const Result<> abridged = send(report_attribute(*policies_, key, candidate,
                                                  config_->bgp.code_points, Detail::without_lists));
  return fail("a path of the policy with {} is {}: {}", key,
              abridged ? "reported without its segment lists" : "not reported", sent.error());
}

}  // namespace segue::control
