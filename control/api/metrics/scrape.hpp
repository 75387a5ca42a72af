// One reading of all metrics. They come from the items of `segue show`, so the two always agree.
#pragma once

#include <prometheus/metric_family.h>

#include <map>

#include "control/api/show/topic.hpp"

namespace segue::metrics {

class Scrape {
 public:
  explicit Scrape(const show::Source& source);

  /// Reads a slice. False once there is no more.
  bool advance();

  std::vector<prometheus::MetricFamily> take();

 private:
  using Labels = std::vector<prometheus::ClientMetric::Label>;

  void add(const std::string& name, const Labels& labels, const show::Json& value);
  prometheus::ClientMetric& add(const std::string& name, const Labels& labels);
  void take_counters(const show::Json& counters);
  void take_port(const show::Json& port);
  void take_interface(const show::Json& interface);
  void take_peer(const show::Json& peer);
  void take_policy(const show::Json& policy);

  show::Source source_;
  std::size_t subject_ = 0;
  show::Cursor cursor_;
  std::size_t series_left_;
  bool is_full_ = false;
  std::size_t policies_omitted_ = 0;
  std::map<std::string, prometheus::MetricFamily> families_;
};

}  // namespace segue::metrics
