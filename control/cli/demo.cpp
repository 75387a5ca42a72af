#include <unistd.h>

#include "control/cli/common/commands.hpp"
#include "control/cli/common/instance.hpp"
#include "lib/base/format.hpp"

namespace segue::cli {

Result<> demo(const std::string& capture_file) {
  const auto folder = program_directory();
  if (!folder) return fail("segue: {}", folder.error());
  // Look for the scripts where they are installed, and then beside a build directory at the top of
  // the source tree.
  for (const char* place : {SEGUE_DATA_FROM_PROGRAMS "/scripts", "../scripts"}) {
    if (!std::filesystem::exists(*folder / place / "lab/demo.py")) continue;
    setenv("PYTHONPATH", (*folder / place).c_str(), 1);
    // Another Python on the PATH would lack Debian's Scapy.
    execl("/usr/bin/python3", "/usr/bin/python3", "-BP", "-m", "lab.demo",
          (*folder / "segue").c_str(), capture_file.c_str(), nullptr);
    return fail("segue: cannot run /usr/bin/python3: {}; install python3-scapy", error_text());
  }
  return fail("segue: the demo is not installed in {}",
              (*folder / SEGUE_DATA_FROM_PROGRAMS).lexically_normal().string());
}

}  // namespace segue::cli
