#pragma once

#include <functional>
#include <string>
#include <vector>

#include "lib/base/file.hpp"
#include "lib/base/utility.hpp"

namespace segue::dataplane {

/// The Linux interface under an af_packet, af_xdp or pcap port. Those drivers leave it as they find
/// it, and know nothing of its link. What is changed here is put back on destruction.
class KernelLink : Pinned {
 public:
  explicit KernelLink(std::string name);
  ~KernelLink();

  const std::string& name() const { return name_; }
  bool is_up() const;

  /// Whether Linux uses it for itself, with an address that is not link-local.
  bool has_addresses() const;

  Result<> raise_mtu(unsigned mtu);

  /// Keeps frames from being merged as they are received.
  void decline_merging();

  /// A veth takes TCP from its peer in frames of up to 64 KiB, unless it has an XDP program. This
  /// gives it one that passes everything. It does nothing to other kinds of interface.
  Result<> have_peer_segment();

  /// Linux sees the port's frames on this interface too. This keeps it from answering them there,
  /// when it is to do so on the twin.
  void silence();

 private:
  bool ethtool(void* command) const;

  std::string name_;
  Descriptor socket_;
  Descriptor xdp_link_;
  std::vector<std::function<void()>> undo_;
};

}  // namespace segue::dataplane
