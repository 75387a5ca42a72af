// The [dataplane] and [host] sections.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "lib/ring/limits.hpp"

namespace segue::config {

enum class InstructionSet : std::uint8_t { best, plain, avx2, avx512 };
inline constexpr std::array<std::string_view, 4> instruction_set_names{"auto", "plain", "avx2",
                                                                       "avx512"};

/// What an lcore does while no packets arrive.
enum class Idle : std::uint8_t { poll, adaptive };

struct Dataplane {
  std::vector<unsigned> workers{};
  std::uint32_t hash_seed = 0;
  std::uint8_t hop_limit = 64;
  InstructionSet instruction_set = InstructionSet::best;
  Idle idle = Idle::poll;
  std::uint32_t icmp_rate = 1000;  ///< ICMP errors per second, for each worker.
  std::vector<std::string> eal_arguments{};
  ring::Limits limits{};
  bool telemetry = false;
};

struct Host {
  bool taps = true;
  std::uint32_t rate = 20'000;  ///< Frames per second to the host, for each class of traffic.
};

}  // namespace segue::config
