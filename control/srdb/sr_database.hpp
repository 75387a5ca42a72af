// Rebuilds the topology graph when its sources change, and then recomputes the dynamic paths.
//
// Paths with the same intent are solved together, and intents are solved in order of their
// policies' priority. Every intent is solved on one graph before the next graph is built, so that a
// topology that keeps changing starves no policy.
#pragma once

#include <functional>

#include "control/srdb/solver.hpp"
#include "control/underlay/underlay.hpp"

namespace segue::srdb {

class SrDatabase : Pinned {
 public:
  using PriorityOf = std::function<std::uint8_t(const PolicyKey&)>;

  SrDatabase(control::Underlay& underlay, const TopologySource& source)
      : underlay_(underlay), source_(source) {}
  ~SrDatabase();

  void reconfigure(const config::Config& config);
  void reachability_changed(const IpAddress& address);

  /// Registers a dynamic path, or an explicit path whose lists need the topology.
  void add(const PolicyKey& key, const CandidatePath& path, std::uint8_t priority);
  void remove(const PolicyKey& key, const CandidatePath& path);
  bool has_paths() const { return !jobs_.empty() || !explicit_users_.empty(); }

  /// Returns the latest solution, which may come from an earlier graph, or null if there is none
  /// yet.
  const Solution* find(const IpAddress& endpoint, const Intent& intent) const;

  /// Policies with a lower priority value are solved first.
  void work(Budget& budget, const PriorityOf& priority_of);
  bool is_settled() const {
    return !is_outdated() && !solver_ && queue_.empty() && source_.is_settled();
  }

  /// The policies whose solution has changed, or whose lists must be resolved again.
  WorkQueue<PolicyKey>& changed() { return changed_; }

  const std::shared_ptr<const Graph>& graph() const { return graph_; }
  std::span<const FirstHop> first_hops() const { return first_hops_; }

 private:
  struct Goal {
    std::map<Color, std::uint32_t> users;
    std::optional<Solution> solution;
    bool is_stale = true;
  };

  struct Job {
    Intent intent;
    std::map<IpAddress, Goal> goals{};
    std::optional<std::uint8_t> queued_at{};
  };

  bool is_outdated() const { return inputs_changed_ || version_ != source_.version(); }
  bool has_waited_enough();
  void rebuild(const PriorityOf& priority_of);
  void find_first_hops();
  void enqueue(const std::shared_ptr<Job>& job, std::uint8_t priority);
  bool start_next();
  void store_solutions();

  control::Underlay& underlay_;
  const TopologySource& source_;

  RecordList configured_;
  std::array<IpAddress, 2> own_ids_{};
  std::shared_ptr<const Graph> graph_ = std::make_shared<Graph>(RecordList{}, own_ids_);
  std::vector<FirstHop> first_hops_;
  /// The addresses of the headend's neighbors in the topology. The underlay watches them.
  std::vector<IpAddress> neighbors_;

  bool inputs_changed_ = false;
  std::uint64_t version_ = 0;       ///< The source's version that the graph was built from.
  std::uint64_t seen_version_ = 0;  ///< The source's version in the previous slice.
  std::size_t quiet_slices_ = 0;
  std::size_t waited_slices_ = 0;

  std::map<Intent, std::shared_ptr<Job>> jobs_;
  /// The policies that have explicit lists to resolve, each with its number of such paths.
  absl::flat_hash_map<PolicyKey, std::uint32_t> explicit_users_;
  std::multimap<std::uint8_t, std::weak_ptr<Job>> queue_;
  std::shared_ptr<Job> current_job_;
  std::optional<Solver> solver_;
  WorkQueue<PolicyKey> changed_;
};

}  // namespace segue::srdb
