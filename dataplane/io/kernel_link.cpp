#include "dataplane/io/kernel_link.hpp"

#include <ifaddrs.h>
#include <linux/bpf.h>
#include <linux/ethtool.h>
#include <linux/if_link.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstring>
#include <memory>
#include <utility>

#include "dataplane/host/link_settings.hpp"

namespace segue::dataplane {
namespace {

Descriptor bpf(bpf_cmd command, bpf_attr& arguments) {
  return Descriptor(static_cast<int>(syscall(SYS_bpf, command, &arguments, sizeof arguments)));
}

Descriptor load_passing_program(std::uint32_t flags) {
  const std::array<bpf_insn, 2> program{
      {{BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, 0, 0, XDP_PASS}, {BPF_JMP | BPF_EXIT, 0, 0, 0, 0}}};
  bpf_attr arguments;
  std::memset(&arguments, 0, sizeof arguments);
  arguments.prog_type = BPF_PROG_TYPE_XDP;
  arguments.insn_cnt = program.size();
  arguments.insns = reinterpret_cast<std::uintptr_t>(program.data());
  arguments.license = reinterpret_cast<std::uintptr_t>("Apache-2.0");
  arguments.prog_flags = flags;
  return bpf(BPF_PROG_LOAD, arguments);
}

bool is_routable(const sockaddr* address) {
  if (address == nullptr) return false;
  return address->sa_family == AF_INET ||
         (address->sa_family == AF_INET6 &&
          !IN6_IS_ADDR_LINKLOCAL(&reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr));
}

}  // namespace

KernelLink::KernelLink(std::string name)
    : name_(std::move(name)), socket_(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)) {}

KernelLink::~KernelLink() {
  for (const auto& undo : undo_) undo();
}

bool KernelLink::is_up() const {
  ifreq request = request_for(name_);
  if (ioctl(socket_.get(), SIOCGIFFLAGS, &request) != 0 || (request.ifr_flags & IFF_UP) == 0) {
    return false;
  }
  // The flag can lag the carrier by a second.
  ethtool_value carrier{ETHTOOL_GLINK, 0};
  return ethtool(&carrier) ? carrier.data != 0 : (request.ifr_flags & IFF_RUNNING) != 0;
}

bool KernelLink::has_addresses() const {
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) return false;
  const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> all(first, &freeifaddrs);
  for (const ifaddrs* each = first; each != nullptr; each = each->ifa_next) {
    if (each->ifa_name == name_ && is_routable(each->ifa_addr)) return true;
  }
  return false;
}

Result<> KernelLink::raise_mtu(unsigned mtu) {
  ifreq before = request_for(name_);
  if (ioctl(socket_.get(), SIOCGIFMTU, &before) != 0 ||
      std::cmp_greater_equal(before.ifr_mtu, mtu)) {
    return {};
  }
  ifreq wanted = before;
  wanted.ifr_mtu = static_cast<int>(mtu);
  if (ioctl(socket_.get(), SIOCSIFMTU, &wanted) != 0) {
    return fail("{} has an MTU of {}, which cannot be raised ({}); lower `mtu`", name_,
                before.ifr_mtu, error_text());
  }
  undo_.emplace_back([this, before] { ioctl(socket_.get(), SIOCSIFMTU, &before); });
  return {};
}

void KernelLink::decline_merging() {
  const auto set = [this](std::uint32_t on) {
    ethtool_value wanted{ETHTOOL_SGRO, on};
    return ethtool(&wanted);
  };
  ethtool_value before{ETHTOOL_GGRO, 0};
  if (ethtool(&before) && before.data != 0 && set(0)) undo_.emplace_back([set] { set(1); });
}

Result<> KernelLink::have_peer_segment() {
  ethtool_drvinfo driver{};
  driver.cmd = ETHTOOL_GDRVINFO;
  if (!ethtool(&driver) || std::string_view(driver.driver) != "veth") return {};

  // Without the flag, which came with Linux 5.18, a frame must fit in a page.
  Descriptor program = load_passing_program(BPF_F_XDP_HAS_FRAGS);
  if (!program) program = load_passing_program(0);
  if (program) {
    bpf_attr arguments;
    std::memset(&arguments, 0, sizeof arguments);
    arguments.link_create.prog_fd = program.get();
    arguments.link_create.target_ifindex = if_nametoindex(name_.c_str());
    arguments.link_create.attach_type = BPF_XDP;
    arguments.link_create.flags = XDP_FLAGS_DRV_MODE;
    xdp_link_ = bpf(BPF_LINK_CREATE, arguments);
  }
  if (xdp_link_) return {};
  return fail("cannot give {} an XDP program ({}), so TCP needs `ethtool -K tso off` on its peer",
              name_, error_text());
}

void KernelLink::silence() {
  // With no address of its own, an interface fails any reverse path check.
  for (const auto& [key, value] :
       {std::pair("ipv6/disable_ipv6", "1"), {"ipv4/rp_filter", "1"}, {"ipv4/arp_ignore", "8"}}) {
    if (std::string before = exchange_sysctl(name_, key, value); !before.empty()) {
      undo_.emplace_back([this, name = key, before] { exchange_sysctl(name_, name, before); });
    }
  }
}

bool KernelLink::ethtool(void* command) const {
  ifreq request = request_for(name_);
  request.ifr_data = static_cast<char*>(command);
  return ioctl(socket_.get(), SIOCETHTOOL, &request) == 0;
}

}  // namespace segue::dataplane
