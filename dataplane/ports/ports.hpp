// Opens and starts all the configured ports, and owns the buffer pools that they share.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "dataplane/ports/port.hpp"

namespace segue::dataplane {

class Ports : Pinned {
 public:
  /// Estimates the buffers that open() will allocate. It works before the EAL has started.
  static BufferPlan estimate_buffers(const config::DataplaneConfig& config, unsigned workers);

  /// `config` must outlive the ports.
  static Result<std::unique_ptr<Ports>> open(const config::DataplaneConfig& config,
                                             unsigned workers);

  /// Any port's transmit ring may hold any pool's buffers, so all ports close before a pool is
  /// freed.
  ~Ports();

  std::span<const std::unique_ptr<Port>> all() const { return ports_; }
  Port& operator[](PortId id) const { return *ports_[raw(id)]; }

 private:
  Ports() = default;

  std::vector<BufferPool> pools_;
  std::vector<std::unique_ptr<Port>> ports_;
};

}  // namespace segue::dataplane
