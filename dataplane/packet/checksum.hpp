// The Internet checksum (RFC 1071). Words are summed as they load, and stored likewise.
#pragma once

#include <cstdint>
#include <span>

struct rte_mbuf;

namespace segue::dataplane {

/// The folded sum of the octets and `start`. Its complement is the checksum.
std::uint16_t sum_of(const std::uint8_t* octets, std::size_t size, std::uint32_t start = 0);

/// The sum of the pseudo-header of either IP version.
std::uint16_t pseudo_header_sum(std::span<const std::uint8_t> source,
                                std::span<const std::uint8_t> destination, std::uint8_t protocol,
                                std::uint32_t length);

/// Fills in the checksum of an IPv4 header.
void seal_ipv4(std::uint8_t* ip);

/// Follows the change of one word (RFC 1624). A checksum that was wrong stays wrong.
void amend_checksum(std::uint8_t* checksum, std::uint16_t before, std::uint16_t after);

/// A virtual device may hand over a frame whose sender left the TCP or UDP checksum to hardware
/// that it never met, and DPDK's drivers do not say which. Such a checksum holds just the sum of
/// the pseudo-header. This finishes it, behind any tag and IP in IP, and says whether it changed. A
/// right checksum that happens to look the same stays as it is.
bool finish_checksum(rte_mbuf& packet);

}  // namespace segue::dataplane
