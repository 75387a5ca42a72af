#include "lib/process/run_dir.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "lib/base/format.hpp"

namespace segue {
namespace {

bool is_ours(const std::filesystem::directory_entry& entry) {
  constexpr std::array stems{"ring",    "stats",     "running", "next",  "binding-sids", "segue",
                             "control", "dataplane", "dpdk",    "trace", "explain"};
  const std::string name = entry.path().filename();
  return std::ranges::count(stems, name.substr(0, name.find('.'))) != 0;
}

std::array<std::string, 3> shared_files(const RunDir& run_dir) {
  return {run_dir.lock("dataplane"), run_dir.stats(), run_dir.ring()};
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
  return lock_file(lock(process));
}

Result<> RunDir::close_to_others(const User& control_user) const {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0 || status.st_uid != geteuid())
    return fail("{} belongs to another user", path);
  const mode_t wanted = control_user.is_current() ? 0700 : 0710;
  std::error_code error;
  // Do not lock other users out of a shared directory, such as /tmp.
  if ((status.st_mode & 0077) != 0 &&
      !std::all_of(std::filesystem::directory_iterator(path, error), {}, is_ours)) {
    return fail("{} is open to other users, and holds files that are not Segue's", path);
  }
  if ((!control_user.is_current() && chown(path.c_str(), status.st_uid, control_user.group) != 0) ||
      chmod(path.c_str(), wanted) != 0) {
    return fail("cannot change the mode of {}: {}", path, error_text());
  }
  return {};
}

Result<> RunDir::share_with(const std::string& user) const {
  const auto found = User::find(user);
  if (!found) return tl::unexpected(found.error());
  for (const std::string& file : shared_files(*this)) {
    if (auto given = found->make_owner_of(file); !given) return given;
  }
  return {};
}

void RunDir::share_again(const User& user) const {
  if (user.is_current()) return;
  std::ignore = close_to_others(user);
  for (const std::string& file : shared_files(*this)) std::ignore = user.make_owner_of(file);
}

bool RunDir::is_running(std::string_view process) const { return is_locked(lock(process)); }

}  // namespace segue
