// The structure behind the C API's engine handle, and error handling for all its calls.
#pragma once

#include <atomic>

#include "dataplane/api/segue.h"
#include "dataplane/engine/trace_server.hpp"
#include "lib/base/format.hpp"
#include "lib/ring/channel.hpp"

struct segue_engine {
  segue::Descriptor lock;
  std::unique_ptr<segue::dataplane::Engine> engine;
  std::uint32_t ports = 0;
  std::atomic<std::uint64_t> threads = 0;  ///< A bit for each registered thread.

  // Used with a configuration file, when segue-control programs the engine.
  std::optional<segue::dataplane::TraceServer> trace_server;
  std::optional<segue::ring::Consumer> ring;

  // Used without a configuration file, when the application programs the engine.
  std::vector<segue::ring::Command> staged;
  std::size_t changes = 0;
  segue_error staging_error{};  ///< The first error in the staged changes.
};

namespace segue::api {

inline void set_text(segue_error* error, std::string_view text) noexcept {
  if (error != nullptr) error->text[text.copy(error->text, sizeof error->text - 1)] = 0;
}

/// Runs `work` and returns 0. If `work` fails or throws, stores the message and returns -1.
int guarded(segue_error* error, auto work) noexcept {
  try {
    const Result<> outcome = work();
    if (outcome) return 0;
    set_text(error, outcome.error());
  } catch (const std::exception& thrown) {
    set_text(error, thrown.what());
  }
  return -1;
}

}  // namespace segue::api
