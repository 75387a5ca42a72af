// The [node] section.
#pragma once

#include <string>

#include "lib/net/address.hpp"
#include "lib/process/run_dir.hpp"

namespace segue::config {

/// How traffic that no segment list carries reaches a remote endpoint.
enum class IgpPath : std::uint8_t { native, encapsulate };

struct Node {
  RouterId router_id{};
  std::uint32_t asn = 0;
  IpAddress source_address{};
  RunDir run_dir{};
  IgpPath igp_path = IgpPath::native;
  bool resolves_via_default = true;  ///< A default route makes next hops and SIDs reachable.
  std::string user{};  ///< Of the control process. Empty if it stays as it was started.
};

}  // namespace segue::config
