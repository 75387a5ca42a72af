// Exports the state of SR Policies over BGP-LS.
#pragma once

#include <absl/container/flat_hash_map.h>

#include "control/bgp/codec/update.hpp"
#include "control/policy/policy_table.hpp"

namespace segue::control {

/// Reports the state of every candidate path to one BGP-LS peer (RFC 9857). It remembers a digest
/// of each report, and sends a path again only if its report has changed.
class PolicyReporter {
 public:
  PolicyReporter(const config::Config& config, const PolicyTable& policies, bgp::Session session,
                 const IpAddress& local_address)
      : config_(&config),
        policies_(&policies),
        session_(std::move(session)),
        local_address_(local_address) {}

  /// Queues every path, whether or not the peer has it already.
  void refresh();
  void changed(const PolicyKey& key);

  /// Appends UPDATEs for some of the queued policies, and a warning for each path that does not fit
  /// in a message.
  void report(Budget& budget, Bytes& messages, std::vector<std::string>& warnings);

  std::size_t pending() const { return queue_.size(); }
  std::size_t reported_paths() const { return reported_paths_; }

 private:
  /// What the peer has been sent for one policy.
  struct Reports {
    std::uint64_t instance = 0;
    /// The hash of the BGP-LS attribute last sent for each path.
    std::vector<std::pair<PathIdentity, std::size_t>> digests{};
  };

  void report(const PolicyKey& key, Bytes& messages, std::vector<std::string>& warnings);
  Result<> announce(const PolicyKey& key, const Candidate& candidate, Bytes attribute,
                    Bytes& messages) const;

  const config::Config* config_;
  const PolicyTable* policies_;
  bgp::Session session_;
  IpAddress local_address_;
  WorkQueue<PolicyKey> queue_;
  absl::flat_hash_map<PolicyKey, Reports> reported_;
  std::size_t reported_paths_ = 0;
};

}  // namespace segue::control
