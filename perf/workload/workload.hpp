// The workloads that all the measurements use. They are generated from fixed seeds, so every tool
// gets the same tables and packets.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "lib/config/config.hpp"
#include "perf/workload/prefixes.hpp"

namespace segue::perf {

struct Scenario {
  enum class Steering : std::uint8_t { one_list, weighted, per_flow, transit, egress };

  /// `vrf` puts the access port in a VRF. `edge` is a PE with VLANs, VRFs and two core neighbors.
  enum class Network : std::uint8_t { plain, vrf, edge };

  /// `compressed` is reduced encapsulation with uSIDs.
  enum class Lists : std::uint8_t { full, reduced, compressed };

  std::string name;
  Steering steering = Steering::per_flow;
  Network network = Network::plain;
  IpFamily family = IpFamily::ipv4;
  Lists lists = Lists::full;
  unsigned prefixes = 100'000;
  /// The number of explicit policies. Each group of eight shares an endpoint and, with per-flow
  /// steering, a parent.
  unsigned policies = 1'000;
  std::uint16_t lists_per_policy = 2;
  bool mixed_lengths = false;
};

const std::vector<Scenario>& scenarios();

/// Throws if no scenario has this name.
const Scenario& find_scenario(std::string_view name);

inline constexpr Color parent_color{100};

inline constexpr unsigned edge_vrfs = 64;

IpAddress endpoint_of(unsigned group);

/// Returns the path of explicit policy `index`. Each list has three SIDs, and two lists are
/// weighted 1:3.
CandidatePath explicit_path(unsigned index, std::uint16_t lists);

/// Returns a per-flow path that maps forwarding class n to color n + 1.
CandidatePath per_flow_path(unsigned constituents);

/// A view of equal-sized frames, each padded to whole cache lines. One more line follows them,
/// whose last octet holds the frame size.
class Frames {
 public:
  struct alignas(cache_line) Line {
    std::array<std::uint8_t, cache_line> octets;
  };

  static std::size_t lines_for(std::size_t size) { return divide_up(size, cache_line); }

  explicit Frames(std::span<const Line> lines)
      : lines_(lines),
        size_(lines.back().octets.back()),
        lines_each_(lines_for(size_)),
        count_((lines.size() - 1) / lines_each_) {}

  std::size_t count() const { return count_; }
  std::uint8_t size() const { return size_; }
  std::size_t offset_of(std::size_t frame) const { return frame * lines_each_ * cache_line; }

  /// Prepares for a copy() to `to`.
  void prefetch(std::uint8_t* to) const {
    for (std::size_t line = 0; line < lines_each_; ++line)
      __builtin_prefetch(to + line * cache_line, 1);
  }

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

  /// An access and a core port, an underlay, and the workload's policies and routes. Everything
  /// else is default.
  config::Config config;

  /// The core prefixes that Linux must route over both core neighbors, because the configuration
  /// file has no ECMP routes. Empty unless the network is an edge.
  std::vector<Prefix> ecmp_prefixes;

  /// Minimum-size UDP frames, with a random prefix, host, source port and DSCP. In the transit and
  /// egress scenarios, each frame is encapsulated as it would be when it reaches this node.
  std::vector<Frames::Line> frames;
};

}  // namespace segue::perf
