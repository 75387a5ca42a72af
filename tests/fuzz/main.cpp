// Usage: segue-fuzz --target=NAME FOLDER [libFuzzer options]. The program writes the target's seeds
// to the folder before it starts fuzzing.

#include <sys/prctl.h>

#include <algorithm>

#include "lib/base/file.hpp"
#include "tests/fuzz/target.hpp"

namespace {

using namespace segue;
using namespace segue::fuzz;

constexpr std::array targets{
    &bgp_message_target,    &link_state_target, &capture_target, &netlink_message_target,
    &ring_message_target,   &config_target,     &bgp_target,     &decode_target,
    &packet_target,         &ring_target,       &netlink_target, &reload_target,
    &control_socket_target, &c_api_target};
const Target* chosen = nullptr;

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  const std::vector<std::string> words(*argv + 1, *argv + *argc);
  if (words == std::vector<std::string>{"--list"}) {
    for (const Target* each : targets) fmt::print("{}\n", each->name);
    std::exit(EXIT_SUCCESS);
  }
  const auto* found = std::ranges::find_if(targets, [&](const Target* each) {
    return words.size() >= 2 && words[0] == fmt::format("--target={}", each->name);
  });
  if (found == targets.end()) {
    fmt::print(stderr, "usage: segue-fuzz --list | --target=NAME FOLDER|FILE [OPTION...]\n");
    std::exit(2);
  }
  chosen = *found;
  // With transparent huge pages, the kernel would clear a huge page for every table of every new
  // engine.
  prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
  if (!std::filesystem::is_directory(words[1])) return 0;
  for (unsigned number = 0; const Bytes& seed : chosen->seeds()) {
    test::must(write_file(fmt::format("{}/seed-{}", words[1], number++),
                          std::string(seed.begin(), seed.end())));
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  chosen->run({data, size});
  return 0;
}
