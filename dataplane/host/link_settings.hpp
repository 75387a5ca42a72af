// Settings of a Linux network interface, in the calling thread's namespace.
#pragma once

#include <net/if.h>

#include <fstream>
#include <string>
#include <string_view>

#include "lib/base/format.hpp"

namespace segue::dataplane {

inline ifreq request_for(const std::string& link) {
  ifreq request{};
  link.copy(request.ifr_name, sizeof request.ifr_name - 1);
  return request;
}

/// `key` is such as "ipv4/rp_filter". Returns the value that it had; or nothing, if the kernel has
/// no such setting or will not change it.
inline std::string exchange_sysctl(const std::string& link, std::string_view key,
                                   std::string_view value) {
  const std::size_t slash = key.find('/');
  const std::string path =
      fmt::format("/proc/sys/net/{}/conf/{}{}", key.substr(0, slash), link, key.substr(slash));
  std::string before;
  std::ifstream(path) >> before;
  return std::ofstream(path) << value << std::flush ? before : "";
}

}  // namespace segue::dataplane
