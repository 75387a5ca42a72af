#include "dataplane/ports/xdp.hpp"

#include <bpf/bpf.h>
#include <linux/if_link.h>

#include <array>
#include <cstring>

#include "lib/base/format.hpp"

namespace segue::dataplane {
namespace {

Descriptor load_passing_program(std::uint32_t flags) {
  // r0 = XDP_PASS; exit
  const std::array<bpf_insn, 2> program{
      {{BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, 0, 0, XDP_PASS}, {BPF_JMP | BPF_EXIT, 0, 0, 0, 0}}};
  bpf_prog_load_opts options{};
  options.sz = sizeof options;
  options.prog_flags = flags;
  const int fd = bpf_prog_load(BPF_PROG_TYPE_XDP, nullptr, "Apache-2.0", program.data(),
                               program.size(), &options);
  // libbpf returns a negative error number, and also sets errno.
  return Descriptor(fd >= 0 ? fd : -1);
}

}  // namespace

Result<Descriptor> attach_passing_program(unsigned interface) {
  // Without the flag, which came with Linux 5.18, a frame must fit in a page.
  Descriptor program = load_passing_program(BPF_F_XDP_HAS_FRAGS);
  if (!program) program = load_passing_program(0);
  if (!program) return tl::unexpected(error_text());

  // libbpf rejects options whose unused octets are not zero, and {} would clear only the first
  // member of their union.
  bpf_link_create_opts options;
  std::memset(&options, 0, sizeof options);
  options.sz = sizeof options;
  options.flags = XDP_FLAGS_DRV_MODE;
  const int link = bpf_link_create(program.get(), static_cast<int>(interface), BPF_XDP, &options);
  if (link < 0) return tl::unexpected(error_text(-link));
  return Descriptor(link);
}

}  // namespace segue::dataplane
