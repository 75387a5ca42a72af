#include "control/srdb/sr_database.hpp"

#include <algorithm>

#include "lib/config/config.hpp"

namespace segue::srdb {

SrDatabase::~SrDatabase() {
  for (const IpAddress& address : neighbors_) underlay_.unwatch({address});
}

void SrDatabase::reconfigure(const config::Config& config) {
  own_ids_ = {IpAddress::ipv4(raw(config.node.router_id)), config.node.source_address};
  const auto content = [](const auto& record) -> const TopologyRecord& { return *record; };
  if (std::ranges::equal(configured_, config.topology.records, {}, content)) return;
  configured_.clear();
  for (const TopologyRecord& each : config.topology.records)
    configured_.push_back(std::make_shared<const TopologyRecord>(each));
  inputs_changed_ = true;
}

void SrDatabase::reachability_changed(const IpAddress& address) {
  inputs_changed_ |= std::ranges::binary_search(neighbors_, address);
}

void SrDatabase::add(const PolicyKey& key, const CandidatePath& path, std::uint8_t priority) {
  if (!path.intent) {
    ++explicit_users_[key];
    return;
  }
  std::shared_ptr<Job>& job = jobs_[*path.intent];
  if (!job) job = std::make_shared<Job>(Job{*path.intent});
  Goal& goal = job->goals[key.endpoint];
  ++goal.users[key.color];
  if (goal.is_stale) enqueue(job, priority);
}

void SrDatabase::remove(const PolicyKey& key, const CandidatePath& path) {
  if (!path.intent) {
    if (--explicit_users_.at(key) == 0) explicit_users_.erase(key);
    return;
  }
  auto& goals = jobs_.at(*path.intent)->goals;
  auto& users = goals.at(key.endpoint).users;
  if (--users.at(key.color) == 0) users.erase(key.color);
  if (users.empty()) goals.erase(key.endpoint);
  if (goals.empty()) jobs_.erase(*path.intent);
}

const Solution* SrDatabase::find(const IpAddress& endpoint, const Intent& intent) const {
  const std::optional<Solution>& solution = jobs_.at(intent)->goals.at(endpoint).solution;
  return solution ? &*solution : nullptr;
}

void SrDatabase::work(Budget& budget, const PriorityOf& priority_of) {
  // While the graph is empty, queued jobs do not delay the rebuild: solving them would be useless.
  if (!solver_ && (queue_.empty() || graph_->nodes().empty()) && is_outdated()) {
    if (!has_waited_enough()) return;
    rebuild(priority_of);
  }
  while (!budget.is_spent() && (solver_ || start_next())) {
    if (solver_->work(budget)) store_solutions();
  }
}

/// Topology changes come in bursts, and a rebuild costs the same for one change as for many. So the
/// rebuild waits for a few slices without a change. The limit on that wait grows with the size of
/// the topology, as the cost of a rebuild does.
bool SrDatabase::has_waited_enough() {
  constexpr std::size_t quiet_slices_needed = 3;
  constexpr std::size_t entries_per_slice = 256;
  quiet_slices_ =
      std::exchange(seen_version_, source_.version()) == source_.version() ? quiet_slices_ + 1 : 0;
  return source_.is_settled() && (quiet_slices_ >= quiet_slices_needed ||
                                  ++waited_slices_ > source_.size() / entries_per_slice);
}

void SrDatabase::rebuild(const PriorityOf& priority_of) {
  version_ = source_.version();
  inputs_changed_ = false;
  waited_slices_ = 0;
  RecordList records = source_.records();
  records.insert(records.end(), configured_.begin(), configured_.end());
  graph_ = std::make_shared<Graph>(std::move(records), own_ids_);
  find_first_hops();

  for (const auto& entry : explicit_users_) changed_.push(entry.first);
  for (const auto& [intent, job] : jobs_) {
    for (auto& [endpoint, goal] : job->goals) {
      goal.is_stale = true;
      for (const auto& user : goal.users) enqueue(job, priority_of({endpoint, user.first}));
    }
  }
}

void SrDatabase::find_first_hops() {
  const std::vector<IpAddress> before = std::exchange(neighbors_, {});
  first_hops_.clear();
  for (const Vertex headend : graph_->headends()) {
    for (const Edge& edge : graph_->edges_from(headend)) {
      const auto addresses = edge.neighbor_addresses();
      neighbors_.insert(neighbors_.end(), addresses.begin(), addresses.end());
      const auto known = std::ranges::find(
          addresses, control::Proximity::neighbor,
          [&](const IpAddress& each) { return underlay_.resolve({each}).proximity; });
      if (known != addresses.end()) first_hops_.push_back({&edge, *known});
    }
  }
  std::ranges::sort(neighbors_);
  for (const IpAddress& address : neighbors_) underlay_.watch({address});
  for (const IpAddress& address : before) underlay_.unwatch({address});
}

void SrDatabase::enqueue(const std::shared_ptr<Job>& job, std::uint8_t priority) {
  if (job->queued_at && *job->queued_at <= priority) return;
  job->queued_at = priority;
  queue_.emplace(priority, job);
}

bool SrDatabase::start_next() {
  while (!solver_ && !queue_.empty()) {
    current_job_ = queue_.extract(queue_.begin()).mapped().lock();
    if (!current_job_) continue;
    current_job_->queued_at.reset();
    std::vector<IpAddress> endpoints;
    for (auto& [endpoint, goal] : current_job_->goals) {
      if (std::exchange(goal.is_stale, false)) endpoints.push_back(endpoint);
    }
    if (!endpoints.empty()) solver_.emplace(*graph_, current_job_->intent, endpoints, first_hops_);
  }
  return solver_.has_value();
}

void SrDatabase::store_solutions() {
  for (const auto& [endpoint, solution] : solver_->solutions()) {
    const auto goal = current_job_->goals.find(endpoint);
    if (goal == current_job_->goals.end() ||
        (goal->second.solution && *goal->second.solution == solution))
      continue;
    goal->second.solution = solution;
    for (const auto& user : goal->second.users) changed_.push({endpoint, user.first});
  }
  solver_.reset();
}

}  // namespace segue::srdb
