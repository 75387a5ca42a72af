// The steps of End that work on the SRH (RFC 8986, section 4.1; RFC 9800, section 4.1.1).
#pragma once

#include "dataplane/packet/wire.hpp"
#include "lib/srv6/behavior.hpp"

namespace segue::dataplane {

/// Steps S08 and S09. TLVs follow the segments, and are skipped along with them.
inline bool is_consistent(const std::uint8_t* srh) {
  const unsigned entries = srh[wire::srh_last_entry] + 1U;
  return entries <= srh[wire::extension_length] / 2U && srh[wire::segments_left] <= entries;
}

/// Segments Left must not be 0.
inline const std::uint8_t* next_segment_of(const std::uint8_t* srh) {
  return srh + wire::srh_segments + sizeof(Sid) * (srh[wire::segments_left] - std::size_t{1});
}

/// Returns the destination after a NEXT-CSID (uSID) shift, or nullopt if the SID has no such flavor
/// or its container has no further CSID.
inline std::optional<Sid> next_csid_of(const std::uint8_t* ip, const LocalSid& sid) {
  if (!sid.has(Flavor::next_csid)) return std::nullopt;
  const AddressBits destination = address_bits_of(ip + wire::ipv6_destination);
  const AddressBits argument = destination << (sid.block_length + sid.csid_length);
  if (argument == 0) return std::nullopt;
  const AddressBits block = destination & ~(~AddressBits{0} >> sid.block_length);
  return Sid{octets_of(block | argument >> sid.block_length)};
}

}  // namespace segue::dataplane
