// Rebuilds the topology graph when its sources change, and then recomputes the dynamic paths.
//
// One task runs at a time, a slice at a time, in this cycle:
//
//   refresh   builds a graph from a snapshot of the sources, while the previous graph stays in use;
//             then has the explicit lists resolved again, and queues every intent
//   solve     computes the paths of one intent, in order of the policies' priority
//   release   frees the previous graph
//
// A change of topology never interrupts the cycle, and a path that is added after such a change
// waits for the next cycle. So continual changes to the topology starve no policy, and continual
// changes to the policies do not keep an outdated graph in use.
#pragma once

#include <absl/container/btree_map.h>

#include <functional>

#include "control/srdb/solver.hpp"
#include "control/underlay/underlay.hpp"

namespace segue::srdb {

class SrDatabase : Pinned {
 public:
  using PriorityOf = std::function<std::uint8_t(const PolicyKey&)>;

  SrDatabase(control::Underlay& underlay, TopologySource& source)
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

  /// Policies with a lower priority value are solved first. `priority_of` may be kept, and called
  /// in later slices.
  void work(Budget& budget, const PriorityOf& priority_of);
  bool is_settled() const;

  /// The policies whose solution has changed, or whose lists must be resolved again.
  WorkQueue<PolicyKey>& changed() { return changed_; }

  /// The graph stays whole for as long as the caller holds it.
  std::shared_ptr<const Graph> graph() const { return graph_; }
  std::span<const FirstHop> first_hops() const { return first_hops_; }

 private:
  /// Some policies, each with the number of its paths that count as a use.
  using Users = absl::btree_map<PolicyKey, std::uint32_t>;

  /// The dynamic paths that have the same intent, and so are solved together.
  struct Job {
    bool has_users_at(const IpAddress& endpoint) const;

    Intent intent;
    Users users{};
    Solutions solutions{};
    Endpoints unsolved{};  ///< The endpoints that have not been solved on the present graph.
    std::optional<std::uint8_t> queued_at{};
  };

  bool are_records_outdated() const { return is_reconfigured_ || version_ != source_.version(); }
  bool is_outdated() const { return are_records_outdated() || are_first_hops_outdated_; }
  bool has_waited_enough();
  bool start_task(const PriorityOf& priority_of);

  Task<> refresh(PriorityOf priority_of);
  Task<> rebuild_graph();
  void find_first_hops();
  Task<> notify_explicit_users();
  Task<> enqueue_all(const PriorityOf& priority_of);
  void enqueue(const std::shared_ptr<Job>& job, std::uint8_t priority);

  Task<> solve_next();
  Task<> notify_users(const Job& job, IpAddress endpoint);

  control::Underlay& underlay_;
  TopologySource& source_;

  std::shared_ptr<const std::vector<TopologyRecord>> configured_ =
      std::make_shared<std::vector<TopologyRecord>>();
  std::vector<IpAddress> own_ids_;
  std::shared_ptr<Graph> graph_ = std::make_shared<Graph>();
  /// Earlier graphs. A `show` command may still be reading one.
  std::vector<std::shared_ptr<Graph>> retired_;
  std::vector<FirstHop> first_hops_;
  /// The addresses of the headend's neighbors in the topology. The underlay watches them.
  std::vector<IpAddress> neighbors_;

  bool is_reconfigured_ = false;
  bool are_first_hops_outdated_ = false;
  std::uint64_t version_ = 0;       ///< The source's version in the latest snapshot.
  std::uint64_t seen_version_ = 0;  ///< The source's version in the previous slice.
  std::size_t quiet_slices_ = 0;
  std::size_t waited_slices_ = 0;

  std::map<Intent, std::shared_ptr<Job>> jobs_;
  Users explicit_users_;  ///< The policies that have explicit lists to resolve.
  std::multimap<std::uint8_t, std::weak_ptr<Job>> queue_;
  WorkQueue<PolicyKey> changed_;
  std::optional<Task<>> task_;  ///< It refers to the members above, so it is destroyed first.
};

}  // namespace segue::srdb
