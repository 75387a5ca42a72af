// The outcome of importing one NLRI.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "lib/base/utility.hpp"

namespace segue::control {

/// `unusable` and `refused` need a fix at the sender, so they are logged.
enum class ImportStatus : std::uint8_t {
  accepted,
  withdrawn,
  ignored,
  ineligible,
  unusable,
  refused
};

constexpr std::string_view to_string(ImportStatus status) {
  constexpr std::array names{"accepted",   "withdrawn",  "ignored",
                             "ineligible", "not usable", "treated as withdrawn"};
  return names[raw(status)];
}

struct ImportResult {
  ImportStatus status = ImportStatus::accepted;
  std::string cause{};
};

}  // namespace segue::control
