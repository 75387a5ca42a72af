// A memif link with one ring in each direction, as client or server. It does not use DPDK's memif
// driver, so that the generator can send packets by writing only descriptors, and need not read the
// packets that come back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "lib/base/file.hpp"
#include "lib/base/utility.hpp"

namespace segue::perf::memif {

struct Buffer {
  std::uint16_t flags;
  std::uint16_t region;
  std::uint32_t length;
  std::uint32_t offset;
  std::uint32_t metadata;
};

/// The client advances the head and the server advances the tail, in both directions.
struct RingHeader {
  std::uint32_t cookie;
  std::uint16_t flags;
  std::uint16_t head;
  alignas(cache_line) std::uint16_t tail;
};

struct Ring {
  Buffer& at(unsigned position) const {
    return reinterpret_cast<Buffer*>(header + 1)[position & (size - 1)];
  }

  RingHeader* header = nullptr;
  unsigned size = 0;
};

/// The functions throw if the peer violates the protocol. The shared memory is never unmapped.
class Link {
 public:
  /// Connects as the client, which owns the memory: region 0 holds the rings, and region 1 has
  /// `bytes` octets for packets.
  static Link connect(const std::string& path, unsigned log2_ring_size, std::size_t bytes);

  /// Accepts a connection as the server, from a zero-copy peer that shares its own packet buffers.
  static Link accept(const std::string& path);

  std::uint8_t* memory(unsigned region) const { return regions_[region]; }
  std::uint8_t* data(const Buffer& buffer) const { return memory(buffer.region) + buffer.offset; }

  const Ring& to_server() const { return to_server_; }
  const Ring& to_client() const { return to_client_; }

 private:
  Descriptor add_own_region(std::size_t size);
  void map_region(const Descriptor& memory, std::size_t size);

  Descriptor socket_;
  std::vector<std::uint8_t*> regions_;
  Ring to_server_;
  Ring to_client_;
};

}  // namespace segue::perf::memif
