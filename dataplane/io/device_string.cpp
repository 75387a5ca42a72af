#include "dataplane/io/device_string.hpp"

#include <rte_kvargs.h>
#include <rte_pci.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <filesystem>
#include <memory>

#include "lib/base/file.hpp"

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
