#include "lib/host/namespace.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "lib/base/format.hpp"

namespace segue::host {
namespace {

constexpr const char* directory = "/run/netns";
constexpr const char* own_namespace = "/proc/thread-self/ns/net";

std::string path_of(const std::string& name) { return fmt::format("{}/{}", directory, name); }

/// Runs `work`, which may change the thread's namespace, and then restores the original namespace.
Result<> restoring_namespace(const std::function<Result<>()>& work) {
  const Descriptor original = current_namespace();
  // Returning can need more privilege than leaving, so check first that returning will work.
  if (!original || setns(original.get(), CLONE_NEWNET) != 0) {
    return fail("cannot change network namespaces: {}", error_text());
  }
  Result<> outcome = work();
  if (setns(original.get(), CLONE_NEWNET) != 0)
    throw std::system_error(errno, std::generic_category());
  return outcome;
}

/// Makes /run/netns a shared mount point, as `ip netns add` does. If a later `ip netns add` had to
/// do so, its bind mount would hide the mounts made here.
bool share_directory() {
  const auto share = [] { return mount("", directory, "none", MS_SHARED | MS_REC, nullptr) == 0; };
  mkdir(directory, 0755);
  return share() ||
         (mount(directory, directory, "none", MS_BIND | MS_REC, nullptr) == 0 && share());
}

}  // namespace

Result<> ensure_namespace(const std::string& name) {
  const std::string path = path_of(name);
  if (struct statfs status{}; statfs(path.c_str(), &status) == 0 && status.f_type == NSFS_MAGIC) {
    return {};
  }
  return restoring_namespace([&]() -> Result<> {
    if (share_directory() && Descriptor(open(path.c_str(), O_RDONLY | O_CREAT | O_CLOEXEC, 0)) &&
        unshare(CLONE_NEWNET) == 0 &&
        mount(own_namespace, path.c_str(), "none", MS_BIND, nullptr) == 0) {
      return {};
    }
    const std::string cause = error_text();
    unlink(path.c_str());
    return fail("cannot make the network namespace {}: {}", name, cause);
  });
}

Result<> in_namespace(const std::string& name, const std::function<Result<>()>& work) {
  if (name.empty()) return work();
  const Descriptor handle(open(path_of(name).c_str(), O_RDONLY | O_CLOEXEC));
  if (!handle) return fail("cannot open the network namespace {}: {}", name, error_text());
  return in_namespace(handle, work);
}

Descriptor current_namespace() { return Descriptor(open(own_namespace, O_RDONLY | O_CLOEXEC)); }

Result<> in_namespace(const Descriptor& handle, const std::function<Result<>()>& work) {
  return restoring_namespace([&]() -> Result<> {
    if (setns(handle.get(), CLONE_NEWNET) != 0)
      return fail("cannot enter its network namespace: {}", error_text());
    return work();
  });
}

}  // namespace segue::host
