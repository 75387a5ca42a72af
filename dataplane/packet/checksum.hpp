// The Internet checksum (RFC 1071). Words are summed and stored without swapping their octets.
#pragma once

#include <cstdint>
#include <span>

struct rte_mbuf;

namespace segue::dataplane {

/// Returns the folded sum of the octets and `start`. Its complement is the checksum.
std::uint16_t sum_of(const std::uint8_t* octets, std::size_t size, std::uint32_t start = 0);

/// Returns the sum of an IPv4 or IPv6 pseudo-header.
std::uint16_t pseudo_header_sum(std::span<const std::uint8_t> source,
                                std::span<const std::uint8_t> destination, std::uint8_t protocol,
                                std::uint32_t length);

/// Fills in the checksum of an IPv4 header.
void seal_ipv4(std::uint8_t* ip);

/// Updates a checksum for a change to one word (RFC 1624). A wrong checksum stays wrong.
void update_checksum(std::uint8_t* checksum, std::uint16_t before, std::uint16_t after);

/// Completes a TCP or UDP checksum that the sender left to checksum offload, looking behind VLAN
/// tags and IP in IP. Returns whether the checksum changed.
///
/// A virtual device may deliver such a frame, and DPDK's drivers do not flag it. It is recognized
/// by a checksum field that holds just the sum of the pseudo-header. A correct checksum that
/// happens to equal that sum stays as it is.
bool finish_checksum(rte_mbuf& packet);

}  // namespace segue::dataplane
