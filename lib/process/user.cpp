#include "lib/process/user.hpp"

#include <grp.h>
#include <pwd.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <memory>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue {

Result<User> User::find(const std::string& name) {
  if (name.empty()) return User{geteuid(), getegid()};
  const passwd* entry = getpwnam(name.c_str());
  if (entry == nullptr)
    return fail("node.user: there is no user \"{}\"; make one with `useradd --system`",
                escape(name));
  const User user{entry->pw_uid, entry->pw_gid};
  if (geteuid() != 0 && !user.is_current())
    return fail("node.user: only root can become \"{}\"; start as root, or remove the key",
                escape(name));
  return user;
}

bool User::is_current() const { return id == geteuid(); }

Result<> User::make_owner_of(const std::string& path) const {
  if (is_current() || lchown(path.c_str(), id, group) == 0) return {};
  return fail("cannot give {} to node.user: {}", path, error_text());
}

Result<> User::become(bool keep_net_admin) const {
  if (is_current()) return {};
  // Changing the user clears the parent-death signal, so save the signal and restore it afterward.
  int on_death = 0;
  prctl(PR_GET_PDEATHSIG, &on_death);
  const pid_t parent = getppid();

  const std::unique_ptr<std::remove_pointer_t<cap_t>, int (*)(void*)> capabilities(
      cap_from_text(keep_net_admin ? "cap_net_admin=ep" : "="), cap_free);
  if (!capabilities || prctl(PR_SET_KEEPCAPS, 1) != 0 || setgroups(0, nullptr) != 0 ||
      setresgid(group, group, group) != 0 || setresuid(id, id, id) != 0 ||
      cap_set_proc(capabilities.get()) != 0 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0) {
    return fail("cannot become node.user: {}", error_text());
  }
  prctl(PR_SET_PDEATHSIG, on_death);
  if (on_death != 0 && getppid() != parent) return fail("its parent has ended");
  return {};
}

}  // namespace segue
