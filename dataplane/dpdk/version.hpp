// All that differs between the releases of DPDK that Segue builds with.
#pragma once

#include <rte_telemetry.h>
#include <rte_version.h>

#include <cstdint>

namespace segue::dataplane {

/// From 25.11, the EAL refuses --single-file-segments beside --no-huge.
inline constexpr bool has_single_file_without_huge_pages =
    RTE_VERSION < RTE_VERSION_NUM(25, 11, 0, 0);

/// From 23.03, memif copies an mbuf into one of its own buffers unchecked, if the mbuf's room after
/// the usual headroom is no larger. An encapsulated packet also fills that headroom, and would
/// overrun the buffer. These octets make each mbuf the larger, so that memif checks.
inline constexpr unsigned mbuf_padding = RTE_VERSION >= RTE_VERSION_NUM(23, 3, 0, 0) ? 64 : 0;

inline void add_telemetry_number(rte_tel_data* dictionary, const char* name, std::uint64_t value) {
#if RTE_VERSION >= RTE_VERSION_NUM(23, 3, 0, 0)
  rte_tel_data_add_dict_uint(dictionary, name, value);
#else
  rte_tel_data_add_dict_u64(dictionary, name, value);
#endif
}

}  // namespace segue::dataplane
