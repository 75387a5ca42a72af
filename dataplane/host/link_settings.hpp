// Settings of a Linux network interface, in the calling thread's namespace.
#pragma once

#include <net/if.h>

#include <cstdint>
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

/// Returns the /proc path of an interface's sysctl. An example of `key` is "ipv4/rp_filter".
inline std::string sysctl_path(const std::string& link, std::string_view key) {
  const std::size_t slash = key.find('/');
  return fmt::format("/proc/sys/net/{}/conf/{}{}", key.substr(0, slash), link, key.substr(slash));
}

/// Returns false if the kernel has no such setting, or refuses to change it.
inline bool set_sysctl(const std::string& link, std::string_view key, std::uint64_t value) {
  return static_cast<bool>(std::ofstream(sysctl_path(link, key)) << value << std::flush);
}

}  // namespace segue::dataplane
