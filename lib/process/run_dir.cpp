#include "lib/process/run_dir.hpp"

#include <filesystem>

#include "lib/base/format.hpp"

namespace segue {
namespace {

std::string lock_path(const RunDir& directory, std::string_view process) {
  return fmt::format("{}/{}.lock", directory.path, process);
}

}  // namespace

Result<Descriptor> RunDir::claim(std::string_view process) const {
  std::error_code error;
  if (std::filesystem::create_directories(path, error)) {
    std::filesystem::permissions(path, std::filesystem::perms::owner_all, error);
  }
  if (error) {
    return fail("cannot make {}: {}; set node.run-dir to a directory that this user may write",
                path, error.message());
  }
  return lock_file(lock_path(*this, process));
}

bool RunDir::is_running(std::string_view process) const {
  return is_locked(lock_path(*this, process));
}

}  // namespace segue
