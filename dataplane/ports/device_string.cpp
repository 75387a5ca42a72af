#include "dataplane/ports/device_string.hpp"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <filesystem>

#include "lib/base/file.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/base/utility.hpp"
#include "lib/host/devices.hpp"

namespace segue::dataplane {
namespace {

using host::device_argument;

/// Returns the path of the device's server socket, or an empty string if it has none in the file
/// system.
std::string listening_path(const std::string& device) {
  if (device.starts_with("net_memif") && device_argument(device, "role") == "server" &&
      device_argument(device, "socket-abstract") == "no") {
    return device_argument(device, "socket");
  }
  if (device.starts_with("net_vhost") && device_argument(device, "client") != "1")
    return device_argument(device, "iface");
  return "";
}

}  // namespace

SizedDevice size_for(const std::string& device, unsigned mtu) {
  constexpr unsigned link_overhead = 14 + 2 * 4 + 4;  // The header, two tags and the FCS.
  constexpr unsigned ring_overhead = 80;
  constexpr unsigned usual_frame = 2048;
  constexpr unsigned page = 4096;
  if (!device.starts_with("net_af_packet")) return {device, mtu + link_overhead};
  if (const auto given = parse_number<std::uint16_t>(device_argument(device, "framesz"))) {
    return {device, std::max<unsigned>(*given, mtu + link_overhead)};
  }
  if (mtu + link_overhead + ring_overhead <= usual_frame) return {device, mtu + link_overhead};
  const auto frame = static_cast<unsigned>(round_up(mtu + link_overhead + ring_overhead, page));
  return {fmt::format("{0},framesz={1},blocksz={1}", device, frame), frame};
}

unsigned preset_queues(const std::string& device) {
  for (const char* key : {"qpairs", "queue_count", "queues"}) {
    if (const auto count = parse_number<std::uint8_t>(device_argument(device, key))) return *count;
  }
  return 0;
}

unsigned zero_copy_ring_size(const std::string& device) {
  constexpr unsigned usual_log2 = 10;
  constexpr unsigned largest_log2 = 14;
  if (!device.starts_with("net_memif") || device_argument(device, "zero-copy") != "yes") return 0;
  const auto log2 = parse_number<unsigned>(device_argument(device, "rsize"));
  return 1U << std::min(log2.value_or(usual_log2), largest_log2);
}

void remove_dead_socket(const std::string& device) {
  const std::string path = listening_path(device);
  sockaddr_un address{AF_UNIX, {}};
  std::error_code ignored;
  if (path.size() >= sizeof address.sun_path || !std::filesystem::is_socket(path, ignored)) return;
  path.copy(address.sun_path, path.size());
  // A live server's socket is not a datagram socket, so connect() fails with EPROTOTYPE and does
  // not disturb the server.
  const Descriptor probe(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (connect(probe.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 &&
      errno == ECONNREFUSED) {
    unlink(path.c_str());
  }
}

}  // namespace segue::dataplane
