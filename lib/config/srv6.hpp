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
  IpAddress via{};  ///< `via` and `interface` are the adjacency of End.X, End.DX4 and End.DX6.
  InterfaceId interface{};
  PolicyKey policy{};  ///< The policy of End.B6.Encaps.

  friend bool operator==(const LocalSidEntry&, const LocalSidEntry&) = default;
};

struct Srv6 {
  Encapsulation encapsulation = Encapsulation::full;
  bool compress = false;
  std::vector<Prefix> locators{};  ///< If empty, a binding SID may be any address.
  std::optional<Prefix> dynamic_binding_sids{};
  std::vector<Prefix> sid_space{};
  std::vector<Prefix> trusted_sources{};  ///< Empty to trust all sources.
  /// The upper-layer protocols that a local SID delivers to the host. The default is ICMPv6.
  std::vector<std::uint8_t> upper_layers = {58};
  std::vector<LocalSidEntry> sids{};
};

}  // namespace segue::config
