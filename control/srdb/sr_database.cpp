#include "control/srdb/sr_database.hpp"

#include <algorithm>

#include "control/srdb/graph_builder.hpp"
#include "control/srdb/steps.hpp"
#include "lib/config/config.hpp"

namespace segue::srdb {
namespace {

bool has_no_reader(const std::shared_ptr<Graph>& graph) { return graph.use_count() == 1; }

Task<> release_graph(std::shared_ptr<Graph> graph) { co_await graph->release(); }

}  // namespace

bool SrDatabase::Job::has_users_at(const IpAddress& endpoint) const {
  const auto first = users.lower_bound({endpoint, Color{0}});
  return first != users.end() && first->first.endpoint == endpoint;
}

SrDatabase::~SrDatabase() {
  for (const IpAddress& address : neighbors_) underlay_.unwatch({address});
}

void SrDatabase::reconfigure(const config::Config& config) {
  own_ids_ = {IpAddress::ipv4(raw(config.node.router_id)), config.node.source_address};
  if (*configured_ == config.topology.records) return;
  configured_ = std::make_shared<const std::vector<TopologyRecord>>(config.topology.records);
  is_reconfigured_ = true;
}

void SrDatabase::reachability_changed(const IpAddress& address) {
  are_first_hops_outdated_ |= std::ranges::binary_search(neighbors_, address);
}

void SrDatabase::add(const PolicyKey& key, const CandidatePath& path, std::uint8_t priority) {
  if (!path.intent) {
    ++explicit_users_[key];
    return;
  }
  std::shared_ptr<Job>& job = jobs_[*path.intent];
  if (!job) job = std::make_shared<Job>(Job{*path.intent});
  if (!job->has_users_at(key.endpoint)) job->unsolved.insert(key.endpoint);
  ++job->users[key];
  if (job->unsolved.contains(key.endpoint) && !is_outdated()) enqueue(job, priority);
}

void SrDatabase::remove(const PolicyKey& key, const CandidatePath& path) {
  if (!path.intent) {
    if (--explicit_users_.at(key) == 0) explicit_users_.erase(key);
    return;
  }
  Job& job = *jobs_.at(*path.intent);
  if (--job.users.at(key) == 0) job.users.erase(key);
  if (job.has_users_at(key.endpoint)) return;
  job.solutions.erase(key.endpoint);
  job.unsolved.erase(key.endpoint);
  if (job.users.empty()) jobs_.erase(*path.intent);
}

const Solution* SrDatabase::find(const IpAddress& endpoint, const Intent& intent) const {
  const Solutions& solutions = jobs_.at(intent)->solutions;
  const auto found = solutions.find(endpoint);
  return found != solutions.end() ? &found->second : nullptr;
}

void SrDatabase::work(Budget& budget, const PriorityOf& priority_of) {
  while (!budget.is_spent() && (task_ || start_task(priority_of))) {
    if (task_->resume(budget)) task_.reset();
  }
}

bool SrDatabase::is_settled() const {
  return !task_ && queue_.empty() && !is_outdated() && source_.is_settled() &&
         std::ranges::none_of(retired_, has_no_reader);
}

bool SrDatabase::start_task(const PriorityOf& priority_of) {
  // Solving on an empty graph is useless if a refresh is due.
  if (!queue_.empty() && !(graph_->nodes().empty() && is_outdated())) {
    task_.emplace(solve_next());
  } else if (const auto unread = std::ranges::find_if(retired_, has_no_reader);
             unread != retired_.end()) {
    task_.emplace(release_graph(std::move(*unread)));
    retired_.erase(unread);
  } else if (is_outdated() && has_waited_enough()) {
    task_.emplace(refresh(priority_of));
  }
  return task_.has_value();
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

Task<> SrDatabase::refresh(PriorityOf priority_of) {
  waited_slices_ = 0;
  if (are_records_outdated()) co_await rebuild_graph();
  // The first hops point into the graph, so they are replaced in the same slice as the graph.
  find_first_hops();
  co_await notify_explicit_users();
  co_await enqueue_all(priority_of);
}

Task<> SrDatabase::rebuild_graph() {
  version_ = source_.version();
  is_reconfigured_ = false;
  const std::shared_ptr<const std::vector<TopologyRecord>> configured = configured_;
  RecordList records = co_await source_.snapshot();
  for (const TopologyRecord& each : *configured) {
    records.emplace_back(configured, &each);
    co_await Spend(1);
  }
  std::shared_ptr<Graph> built = co_await build_graph(std::move(records), own_ids_);
  retired_.push_back(std::exchange(graph_, std::move(built)));
}

void SrDatabase::find_first_hops() {
  const std::vector<IpAddress> before = std::exchange(neighbors_, {});
  first_hops_.clear();
  are_first_hops_outdated_ = false;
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

// Paths come and go between slices, so the walks below find their place again by key.

Task<> SrDatabase::notify_explicit_users() {
  for (auto user = explicit_users_.begin(); user != explicit_users_.end();) {
    const PolicyKey key = user->first;
    changed_.push(key);
    co_await Spend(steps::policy);
    user = explicit_users_.upper_bound(key);
  }
}

Task<> SrDatabase::enqueue_all(const PriorityOf& priority_of) {
  for (auto entry = jobs_.begin(); entry != jobs_.end();) {
    const std::shared_ptr<Job> job = entry->second;
    for (auto user = job->users.begin(); user != job->users.end();) {
      const PolicyKey key = user->first;
      job->unsolved.insert(key.endpoint);
      enqueue(job, priority_of(key));
      co_await Spend(steps::lookup);
      user = job->users.upper_bound(key);
    }
    entry = jobs_.upper_bound(job->intent);
  }
}

void SrDatabase::enqueue(const std::shared_ptr<Job>& job, std::uint8_t priority) {
  if (job->queued_at && *job->queued_at <= priority) return;
  job->queued_at = priority;
  queue_.emplace(priority, job);
}

Task<> SrDatabase::solve_next() {
  const std::shared_ptr<Job> job = queue_.extract(queue_.begin()).mapped().lock();
  co_await Spend(steps::lookup);
  if (!job) co_return;
  job->queued_at.reset();
  const Endpoints endpoints = std::exchange(job->unsolved, {});
  if (endpoints.empty()) co_return;

  Solutions found = co_await solve(*graph_, job->intent, endpoints, first_hops_);
  while (!found.empty()) {
    auto next = found.extract(found.begin());
    const IpAddress endpoint = next.key();
    const auto known = job->solutions.find(endpoint);
    if (job->has_users_at(endpoint) &&
        (known == job->solutions.end() || known->second != next.mapped())) {
      job->solutions.insert_or_assign(endpoint, std::move(next.mapped()));
      co_await notify_users(*job, endpoint);
    }
    co_await Spend(steps::lookup);
  }
}

Task<> SrDatabase::notify_users(const Job& job, IpAddress endpoint) {
  auto user = job.users.lower_bound({endpoint, Color{0}});
  while (user != job.users.end() && user->first.endpoint == endpoint) {
    const PolicyKey key = user->first;
    changed_.push(key);
    co_await Spend(steps::policy);
    user = job.users.upper_bound(key);
  }
}

}  // namespace segue::srdb
