#pragma once

#include <memory>
#include <span>
#include <vector>

#include "dataplane/ports/port.hpp"

namespace segue::dataplane {

/// All the ports, started, and the buffers that they share.
class Ports : Pinned {
 public:
  /// The buffers that open() is expected to take. It needs no EAL.
  static BufferPlan estimate_buffers(const config::DataplaneConfig& config, unsigned workers);

  /// `config` must outlive them.
  static Result<std::unique_ptr<Ports>> open(const config::DataplaneConfig& config,
                                             unsigned workers);

  /// Any port's transmit ring may hold any pool's buffers, so all close before a pool is freed.
  ~Ports();

  std::span<const std::unique_ptr<Port>> all() const { return ports_; }
  Port& operator[](PortId id) const { return *ports_[raw(id)]; }

 private:
  Ports() = default;

  std::vector<BufferPool> pools_;
  std::vector<std::unique_ptr<Port>> ports_;
};

}  // namespace segue::dataplane
