// The times that packets spend between the input ring and the output ring. The nth packet to arrive
// is taken to be the nth that was sent, so that the generator need not read what comes back.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <deque>
#include <numeric>
#include <vector>

namespace segue::perf {

class Latencies {
 public:
  using Time = std::chrono::steady_clock::time_point;

  void note_departures(unsigned count, Time now) {
    if (count != 0) in_flight_.push_back({count, now});
  }

  void note_arrivals(unsigned count, Time now) {
    while (count != 0 && !in_flight_.empty()) {
      Batch& oldest = in_flight_.front();
      const unsigned taken = std::min(count, oldest.count);
      counts_[std::min<std::size_t>((now - oldest.sent) / resolution, counts_.size() - 1)] += taken;
      count -= taken;
      oldest.count -= taken;
      if (oldest.count == 0) in_flight_.pop_front();
    }
  }

  /// Returns the latency that this share of the packets did not exceed.
  double microseconds_at(double share) const {
    const double wanted = share * std::accumulate(counts_.begin(), counts_.end(), 0.0);
    std::size_t bin = 0;
    for (double seen = 0; seen < wanted; ++bin) seen += counts_[bin];
    return std::chrono::duration<double, std::micro>(resolution * bin).count();
  }

 private:
  static constexpr std::chrono::nanoseconds resolution{100};
  static constexpr std::chrono::milliseconds longest{100};

  struct Batch {
    unsigned count;
    Time sent;
  };

  std::deque<Batch> in_flight_;
  std::vector<std::uint32_t> counts_ = std::vector<std::uint32_t>(longest / resolution);
};

}  // namespace segue::perf
