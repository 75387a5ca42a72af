// Everything that differs between the DPDK releases that Segue supports.
#pragma once

#include <rte_ethdev.h>
#include <rte_telemetry.h>
#include <rte_version.h>

#include <cstdint>

namespace segue::dataplane {

/// Since 25.11, the EAL rejects --single-file-segments together with --no-huge.
inline constexpr bool has_single_file_without_huge_pages =
    RTE_VERSION < RTE_VERSION_NUM(25, 11, 0, 0);

/// Since 23.03, memif skips the length check when it copies an mbuf whose room after the default
/// headroom is no larger than a memif buffer. An encapsulated packet also uses that headroom, and
/// would overrun the buffer. This padding makes every mbuf larger than a memif buffer, so that
/// memif does check.
inline constexpr unsigned mbuf_padding = RTE_VERSION >= RTE_VERSION_NUM(23, 3, 0, 0) ? 64 : 0;

/// The RSS type that hashes the IPv6 flow label, or 0 in a release that has none.
#ifdef RTE_ETH_RSS_IPV6_FLOW_LABEL
inline constexpr std::uint64_t rss_flow_label = RTE_ETH_RSS_IPV6_FLOW_LABEL;
#else
inline constexpr std::uint64_t rss_flow_label = 0;
#endif

inline void add_telemetry_number(rte_tel_data* dictionary, const char* name, std::uint64_t value) {
#if RTE_VERSION >= RTE_VERSION_NUM(23, 3, 0, 0)
  rte_tel_data_add_dict_uint(dictionary, name, value);
#else
  rte_tel_data_add_dict_u64(dictionary, name, value);
#endif
}

}  // namespace segue::dataplane
