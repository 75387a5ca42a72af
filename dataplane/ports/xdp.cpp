#include "dataplane/ports/xdp.hpp"

#include <linux/bpf.h>
#include <linux/if_link.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cstring>

#include "lib/base/format.hpp"

namespace segue::dataplane {
namespace {

Descriptor bpf(bpf_cmd command, bpf_attr& arguments) {
  return Descriptor(static_cast<int>(syscall(SYS_bpf, command, &arguments, sizeof arguments)));
}

Descriptor load_passing_program(std::uint32_t flags) {
  const std::array<bpf_insn, 2> program{
      {{BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, 0, 0, XDP_PASS}, {BPF_JMP | BPF_EXIT, 0, 0, 0, 0}}};
  bpf_attr arguments;
  std::memset(&arguments, 0, sizeof arguments);
  arguments.prog_type = BPF_PROG_TYPE_XDP;
  arguments.insn_cnt = program.size();
  arguments.insns = reinterpret_cast<std::uintptr_t>(program.data());
  arguments.license = reinterpret_cast<std::uintptr_t>("Apache-2.0");
  arguments.prog_flags = flags;
  return bpf(BPF_PROG_LOAD, arguments);
}

}  // namespace

Result<Descriptor> attach_passing_program(unsigned interface) {
  // Without the flag, which came with Linux 5.18, a frame must fit in a page.
  Descriptor program = load_passing_program(BPF_F_XDP_HAS_FRAGS);
  if (!program) program = load_passing_program(0);
  if (!program) return tl::unexpected(error_text());
  bpf_attr arguments;
  std::memset(&arguments, 0, sizeof arguments);
  arguments.link_create.prog_fd = program.get();
  arguments.link_create.target_ifindex = interface;
  arguments.link_create.attach_type = BPF_XDP;
  arguments.link_create.flags = XDP_FLAGS_DRV_MODE;
  Descriptor link = bpf(BPF_LINK_CREATE, arguments);
  if (!link) return tl::unexpected(error_text());
  return link;
}

}  // namespace segue::dataplane
