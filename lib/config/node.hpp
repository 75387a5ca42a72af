// The [node] section.
#pragma once

#include <string>

#include "lib/net/address.hpp"
#include "lib/process/run_dir.hpp"

namespace segue::config {

/// How traffic that uses no segment list reaches a remote endpoint.
enum class IgpPath : std::uint8_t { native, encapsulate };

struct Node {
  RouterId router_id{};
  std::uint32_t asn = 0;
  IpAddress source_address{};
  RunDir run_dir{};
  IgpPath igp_path = IgpPath::native;
  bool resolves_via_default = true;  ///< A default route makes next hops and SIDs reachable.
  /// The user that the control process runs as. Empty to keep the current user.
  std::string user{};
};

}  // namespace segue::config
