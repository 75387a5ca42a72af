// The [srv6] section.
#pragma once

#include <optional>
#include <vector>

#include "lib/policy/candidate_path.hpp"
#include "lib/srv6/behavior.hpp"

namespace segue::config {

struct LocalSidEntry {
  Prefix prefix;
  LocalSid sid{};
  IpAddress via{};  ///< Of an adjacency, as is the interface.
  InterfaceId interface{};
  PolicyKey policy{};  ///< Of End.B6.Encaps.

  friend bool operator==(const LocalSidEntry&, const LocalSidEntry&) = default;
};

struct Srv6 {
  Encapsulation encapsulation = Encapsulation::full;
  bool compress = false;
  std::vector<Prefix> locators{};  ///< Empty if a binding SID may be anywhere.
  std::optional<Prefix> dynamic_binding_sids{};
  std::vector<Prefix> sid_space{};
  std::vector<Prefix> trusted_sources{};          ///< Empty to trust all.
  std::vector<std::uint8_t> upper_layers = {58};  ///< What a SID passes to the host: ICMPv6.
  std::vector<LocalSidEntry> sids{};
};

}  // namespace segue::config
