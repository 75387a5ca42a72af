// One scrape of all metrics. The values come from the JSON items of `segue show`, so the metrics
// and the CLI always agree.
#pragma once

#include <prometheus/metric_family.h>

#include <deque>
#include <map>

#include "control/api/show/topic.hpp"

namespace segue::metrics {

class Scrape {
 public:
  explicit Scrape(const show::Source& source);

  /// Reads the next slice of items. Returns false when the scrape is complete.
  bool advance();

  /// Moves the metrics out. Call it once, after advance() has returned false. It reads nothing of
  /// the headend, so another thread may call it.
  std::vector<prometheus::MetricFamily> take();

 private:
  using Labels = std::vector<prometheus::ClientMetric::Label>;

  void add(const std::string& name, const Labels& labels, const show::Json& value);
  prometheus::ClientMetric& add(const std::string& name, const Labels& labels);
  void add_counters(const show::Json& counters);
  void add_port(const show::Json& port);
  void add_interface(const show::Json& interface);
  void add_peer(const show::Json& peer);
  void add_policy(const show::Json& policy);

  show::Source source_;
  std::size_t topic_index_ = 0;
  show::Cursor cursor_;
  std::size_t series_left_;
  bool is_at_series_limit_ = false;
  std::size_t policies_omitted_ = 0;
  /// By name. A deque grows without moving the series that it has.
  std::map<std::string, std::deque<prometheus::ClientMetric>> families_;
};

}  // namespace segue::metrics
