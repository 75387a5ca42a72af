// The workloads that all the measurements use. They are generated from fixed seeds, so every tool
// gets the same tables and packets.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "lib/config/config.hpp"

namespace segue::perf {

struct Scenario {
  enum class Steering : std::uint8_t { one_list, weighted, per_flow, vpn, transit, egress };

  std::string_view name;
  Steering steering;
  IpFamily family;
  unsigned prefixes;
  /// The number of explicit policies. Each group of eight shares an endpoint and, with per-flow
  /// steering, a parent.
  unsigned policies;
  bool mixed_lengths = false;
};

inline constexpr auto scenarios = std::to_array<Scenario>({
    {"one-policy", Scenario::Steering::one_list, IpFamily::ipv4, 1, 1},
    {"weighted", Scenario::Steering::weighted, IpFamily::ipv4, 100'000, 1'000},
    {"per-flow", Scenario::Steering::per_flow, IpFamily::ipv4, 100'000, 1'000},
    {"per-flow-ipv6", Scenario::Steering::per_flow, IpFamily::ipv6, 100'000, 1'000},
    {"end", Scenario::Steering::transit, IpFamily::ipv4, 1, 1},
    {"end-dt4", Scenario::Steering::egress, IpFamily::ipv4, 100'000, 1},
    {"vpn", Scenario::Steering::vpn, IpFamily::ipv4, 100'000, 1'000},
    {"tenfold", Scenario::Steering::per_flow, IpFamily::ipv4, 1'000'000, 10'000, true},
});

/// Throws if no scenario has this name.
const Scenario& find_scenario(std::string_view name);

inline constexpr Color parent_color{100};

IpAddress endpoint_of(unsigned group);

/// Returns the path of explicit policy `index`. Each list has three SIDs, and two lists are
/// weighted 1:3.
CandidatePath explicit_path(unsigned index, std::uint16_t lists);

/// Returns a per-flow path that maps forwarding class n to color n + 1.
CandidatePath per_flow_path(unsigned constituents);

/// Returns distinct random prefixes. They are /24s or /48s, or with `mixed_lengths`, have lengths
/// distributed roughly as in the Internet routing table.
std::vector<Prefix> random_prefixes(IpFamily family, unsigned count, bool mixed_lengths);

/// A view of equal-sized frames, each padded to whole cache lines. The last octet of the padding
/// holds the frame size.
class Frames {
 public:
  struct alignas(cache_line) Line {
    std::array<std::uint8_t, cache_line> octets;
  };

  static std::size_t lines_for(std::size_t size) { return divide_up(size + 1, cache_line); }

  explicit Frames(std::span<const Line> lines)
      : lines_(lines),
        size_(lines.back().octets.back()),
        lines_each_(lines_for(size_)),
        count_(lines.size() / lines_each_) {}

  std::size_t count() const { return count_; }
  std::uint8_t size() const { return size_; }
  std::size_t offset_of(std::size_t frame) const { return frame * lines_each_ * cache_line; }

  void copy(std::size_t frame, std::uint8_t* to) const {
    for (const Line& line : lines_.subspan(frame * lines_each_, lines_each_)) {
      std::memcpy(std::exchange(to, to + sizeof line), &line, sizeof line);
    }
  }

 private:
  std::span<const Line> lines_;
  std::uint8_t size_;
  std::size_t lines_each_;
  std::size_t count_;
};

struct Workload {
  static constexpr unsigned frame_count = 1 << 20;

  explicit Workload(const Scenario& scenario);

  /// Two ports, an underlay, and the workload's policies and routes. Everything else is default.
  config::Config config;

  /// Minimum-size UDP frames, with a random prefix, host, source port and DSCP. In the transit and
  /// egress scenarios, each frame is encapsulated for the only segment list, whose first (transit)
  /// or last (egress) SID is local.
  std::vector<Frames::Line> frames;
};

}  // namespace segue::perf
