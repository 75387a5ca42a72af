// `segue run`: the parent of the two daemons.

#include <poll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <sysexits.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstring>
#include <filesystem>

#include "control/cli/common/commands.hpp"
#include "control/cli/common/instance.hpp"
#include "control/reload/reloader.hpp"
#include "lib/base/log.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/load.hpp"
#include "lib/host/devices.hpp"
#include "lib/process/cpus.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::cli {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr Clock::duration first_delay = 50ms;
constexpr Clock::duration longest_delay = 5s;
constexpr auto steady_after = 10s;
constexpr auto time_to_stop = 5s;

/// At boot, a NIC may not be bound yet, or an address not be there. Under systemd nobody is waiting
/// at a terminal, so a start that fails is tried again for this long.
constexpr auto patience_at_boot = 60s;

bool is_under_systemd() { return std::getenv("NOTIFY_SOCKET") != nullptr; }

/// The first port whose NIC DPDK could not open yet; or null.
const config::Port* find_unbound_nic(const config::Config& config) {
  const auto found = std::ranges::find_if(config.ports, [](const config::Port& port) {
    const auto nic = host::PciDevice::named(port.device);
    return nic && !nic->is_bound();
  });
  return found != config.ports.end() ? &*found : nullptr;
}

struct Child {
  std::string name;
  pid_t pid = 0;  ///< 0 while it waits to be started.
  Clock::time_point started{};
  Clock::time_point due{};
  Clock::duration delay = first_delay;
};

std::string describe_end(int status) {
  if (!WIFSIGNALED(status)) return fmt::format("exited with status {}", WEXITSTATUS(status));
  if (WTERMSIG(status) == SIGKILL) return "was killed (if not by you, it needs more memory)";
  return fmt::format("died: {}", strsignal(WTERMSIG(status)));
}

class Supervisor {
 public:
  Supervisor(std::filesystem::path programs, const Reloader& reloader, const config::Config& config,
             const User& user)
      : programs_(std::move(programs)),
        config_(config),
        run_dir_(config.node.run_dir),
        user_(user),
        reloader_(reloader) {
    sigemptyset(&signals_);
    for (const int signal : {SIGCHLD, SIGTERM, SIGINT, SIGHUP}) sigaddset(&signals_, signal);
    std::signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &signals_, nullptr);
    signal_queue_ = Descriptor(signalfd(-1, &signals_, SFD_CLOEXEC | SFD_NONBLOCK));
  }

  Result<> run() {
    if (!await_nics()) return {};
    Result<> outcome;
    while (outcome) {
      for (Child& child : children_) {
        if (child.pid == 0 && Clock::now() >= child.due) start(child);
      }
      const bool all_run = std::ranges::count(children_, 0, &Child::pid) == 0;
      const int signal =
          await_signal(all_run && has_told_systemd() ? 1h : first_delay, reloader_.listener());
      if (signal == SIGTERM || signal == SIGINT) break;
      for (Child& child : children_) {
        if (outcome) outcome = look_after(child);
      }
      const pid_t control = children_.back().pid;
      if (signal == SIGHUP) std::ignore = reloader_.reload(control);
      reloader_.answer_a_request(control);
    }
    sd_notify(0, "STOPPING=1");
    stop_all();
    return outcome;
  }

 private:
  /// driverctl binds each NIC from a unit that udev starts, which no other unit can be ordered
  /// after. False if the wait was ended by a request to stop.
  bool await_nics() const {
    const config::Port* announced = nullptr;
    while (const config::Port* port = find_unbound_nic(config_)) {
      if (Clock::now() >= gives_up_) break;
      if (std::exchange(announced, port) != port) {
        log::info("waiting for {} of port \"{}\" to be bound to vfio-pci", escape(port->device),
                  escape(port->name));
      }
      const int signal = await_signal(first_delay);
      if (signal == SIGTERM || signal == SIGINT) return false;
    }
    return true;
  }

  /// It is ready once it forwards, which takes both daemons.
  bool has_told_systemd() {
    if (is_ready_) return true;
    const auto stats = stats::StatsFile::open(run_dir_.stats());
    is_ready_ = stats && stats->is_forwarding();
    if (is_ready_) sd_notify(0, "READY=1");
    return is_ready_;
  }

  /// 0 if the time has passed, or `other` can be read.
  int await_signal(Clock::duration limit, int other = -1) const {
    std::array<pollfd, 2> watched{{{signal_queue_.get(), POLLIN, 0}, {other, POLLIN, 0}}};
    poll(watched.data(), watched.size(), static_cast<int>(limit / 1ms));
    signalfd_siginfo signal{};
    return read(signal_queue_.get(), &signal, sizeof signal) > 0
               ? static_cast<int>(signal.ssi_signo)
               : 0;
  }

  void start(Child& child) const {
    const std::string program = programs_ / child.name;
    const std::string file = run_dir_.configuration();
    const pid_t parent = getpid();
    run_dir_.share_again(user_);
    child.started = Clock::now();
    child.due = child.started + child.delay;
    const pid_t pid = fork();
    if (pid < 0) return log::error("cannot start {}: {}", child.name, error_text());
    child.pid = pid;
    if (pid != 0) return;

    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (getppid() != parent) _exit(EXIT_FAILURE);
    std::signal(SIGHUP, SIG_IGN);
    sigprocmask(SIG_UNBLOCK, &signals_, nullptr);
    execl(program.c_str(), program.c_str(), file.c_str(), nullptr);
    log::error("cannot run {}: {}; install it beside segue", program, error_text());
    _exit(EXIT_FAILURE);
  }

  /// A daemon that gives up before Segue has ever forwarded has a wrong configuration or machine,
  /// and has said so. After that, it may find its device or port free again later.
  Result<> look_after(Child& child) const {
    int status = 0;
    if (child.pid == 0 || waitpid(child.pid, &status, WNOHANG) != child.pid) return {};
    child.pid = 0;
    const bool was_steady = Clock::now() - child.started >= steady_after;
    const bool gave_up = WIFEXITED(status) && WEXITSTATUS(status) != 0;
    if (gave_up && !is_ready_ && Clock::now() >= gives_up_)
      return fail("{} could not start", child.name);
    log::warning("{} {}; starting it again", child.name, describe_end(status));
    if (was_steady) child.delay = first_delay;
    child.due = Clock::now() + child.delay;
    child.delay = std::min(2 * child.delay, longest_delay);
    return {};
  }

  void stop_all() {
    for (const Child& child : children_) {
      if (child.pid != 0) kill(child.pid, SIGTERM);
    }
    const auto deadline = Clock::now() + time_to_stop;
    for (const Child& child : children_) {
      while (child.pid != 0 && waitpid(child.pid, nullptr, WNOHANG) == 0) {
        if (Clock::now() >= deadline) kill(child.pid, SIGKILL);
        await_signal(first_delay);
      }
    }
  }

  std::filesystem::path programs_;
  const config::Config& config_;
  const RunDir& run_dir_;
  User user_;
  const Reloader& reloader_;
  Clock::time_point gives_up_ = Clock::now() + (is_under_systemd() ? patience_at_boot : 0s);
  bool is_ready_ = false;
  sigset_t signals_{};
  Descriptor signal_queue_;
  std::array<Child, 2> children_{Child{"segue-dataplane"}, Child{"segue-control"}};
};

/// Counters and commands of an earlier run must not be taken for this one's.
void clear(const RunDir& run_dir) {
  for (const std::string& file :
       {run_dir.ring(), run_dir.stats(), run_dir.trace_channel(), run_dir.configuration(),
        run_dir.binding_sids(), run_dir.path + "/control.sock", run_dir.path + "/segue.sock"}) {
    unlink(file.c_str());
  }
}

Result<> supervise(const std::string& file, const config::Config& config, const std::string& text) {
  const RunDir& run_dir = config.node.run_dir;
  if (const auto cpus = plan_cpus(config.dataplane.workers); !cpus)
    return tl::unexpected(cpus.error());
  const auto user = User::find(config.node.user);
  if (!user) return tl::unexpected(user.error());
  const auto lock = run_dir.claim("segue");
  if (!lock) return tl::unexpected(lock.error());
  if (run_dir.is_running("dataplane") || run_dir.is_running("control")) {
    return fail("a daemon still runs in {}; stop it, or give this instance its own node.run-dir",
                run_dir.path);
  }
  run_dir.close_to_others(*user).or_else(
      [](const std::string& cause) { log::warning("{}; only the files in it are closed", cause); });
  const auto programs = own_folder();
  if (!programs) return tl::unexpected(programs.error());

  // A daemon that is restarted must agree with the other, whatever has become of the user's file.
  clear(run_dir);
  auto outcome = write_file(run_dir.configuration(), text)
                     .and_then([&] { return Reloader::listen(file, run_dir, *user); })
                     .and_then([&](const Reloader& reloader) {
                       return Supervisor(*programs, reloader, config, *user).run();
                     });
  clear(run_dir);
  return outcome;
}

Result<> load_and_supervise(const std::string& file) {
  const auto text = config::read_text(file);
  if (!text) return tl::unexpected(text.error());
  const auto config = config::from_text(*text, file, config::Role::headend);
  if (!config) return tl::unexpected(config.error());
  warn_of_what_cannot_work(*config, file);
  return supervise(file, *config, *text).map_error([](const std::string& cause) {
    return "segue: " + cause;
  });
}

}  // namespace

Result<> run(const std::string& file) {
  log::start("segue");
  // The daemons' heaps go on transparent huge pages, which saves a fifth of the time to load a
  // large table. glibc takes this only from the environment.
  setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1", 0);
  Result<> outcome = load_and_supervise(file);
  if (outcome || !is_under_systemd()) return outcome;
  log::error("{}", outcome.error());
  std::exit(EX_CONFIG);
}

}  // namespace segue::cli
