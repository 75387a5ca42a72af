#include "dataplane/io/device_string.hpp"

#include <rte_kvargs.h>
#include <rte_pci.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <filesystem>
#include <memory>

#include "lib/base/file.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/base/utility.hpp"

namespace segue::dataplane {
namespace {

std::string argument(const std::string& device, const char* key) {
  const std::size_t comma = device.find(',');
  if (comma == std::string::npos) return "";
  const std::unique_ptr<rte_kvargs, decltype(&rte_kvargs_free)> arguments(
      rte_kvargs_parse(&device[comma + 1], nullptr), &rte_kvargs_free);
  const char* value = arguments ? rte_kvargs_get(arguments.get(), key) : nullptr;
  return value != nullptr ? value : "";
}

/// Empty if the device does not listen in the file system.
std::string listening_path(const std::string& device) {
  if (device.starts_with("net_memif") && argument(device, "role") == "server" &&
      argument(device, "socket-abstract") == "no") {
    return argument(device, "socket");
  }
  if (device.starts_with("net_vhost") && argument(device, "client") != "1")
    return argument(device, "iface");
  return "";
}

}  // namespace

std::string device_name(const std::string& device) { return device.substr(0, device.find(',')); }

bool is_pci_device(const std::string& device) {
  rte_pci_addr address{};
  return rte_pci_addr_parse(device_name(device).c_str(), &address) == 0;
}

std::string kernel_interface(const std::string& device) {
  const bool has_one = device.starts_with("net_af_") || device.starts_with("net_pcap");
  return has_one ? argument(device, "iface") : "";
}

bool leaves_checksums_unfinished(const std::string& device) {
  return !kernel_interface(device).empty() || device.starts_with("net_vhost");
}

SizedDevice size_for(const std::string& device, unsigned mtu) {
  constexpr unsigned link_overhead = 14 + 2 * 4 + 4;  // The header, two tags and the FCS.
  constexpr unsigned ring_overhead = 80;
  constexpr unsigned usual_frame = 2048;
  constexpr unsigned page = 4096;
  if (!device.starts_with("net_af_packet")) return {device, mtu + link_overhead};
  if (const auto given = parse_number<std::uint16_t>(argument(device, "framesz"))) {
    return {device, std::max<unsigned>(*given, mtu + link_overhead)};
  }
  if (mtu + link_overhead + ring_overhead <= usual_frame) return {device, mtu + link_overhead};
  const auto frame = static_cast<unsigned>(round_up(mtu + link_overhead + ring_overhead, page));
  return {fmt::format("{0},framesz={1},blocksz={1}", device, frame), frame};
}

void remove_dead_socket(const std::string& device) {
  const std::string path = listening_path(device);
  sockaddr_un address{AF_UNIX, {}};
  std::error_code ignored;
  if (path.size() >= sizeof address.sun_path || !std::filesystem::is_socket(path, ignored)) return;
  path.copy(address.sun_path, path.size());
  // A live server is of another type, so it answers EPROTOTYPE and never sees this.
  const Descriptor probe(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (connect(probe.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 &&
      errno == ECONNREFUSED) {
    unlink(path.c_str());
  }
}

}  // namespace segue::dataplane
