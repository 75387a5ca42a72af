// `segue run`: the supervisor, which starts the two daemons and restarts one that exits.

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

/// The delay before a restart doubles each time, and is reset once a daemon has run for
/// `stable_uptime`. The minimum delay also serves as the polling interval.
constexpr Clock::duration min_restart_delay = 50ms;
constexpr Clock::duration max_restart_delay = 5s;
constexpr auto stable_uptime = 10s;
constexpr auto stop_timeout = 5s;

/// At boot, a NIC may not be bound yet, or an address may not be assigned yet. Under systemd nobody
/// is waiting at a terminal, so a failed start is retried for this long.
constexpr auto boot_retry_period = 60s;

bool is_under_systemd() { return std::getenv("NOTIFY_SOCKET") != nullptr; }

/// Returns the first port whose NIC is not yet bound to a driver that DPDK can use, or null.
const config::Port* find_unbound_nic(const config::Config& config) {
  const auto found = std::ranges::find_if(config.ports, [](const config::Port& port) {
    const auto nic = host::PciDevice::named(port.device);
    return nic && !nic->is_bound();
  });
  return found != config.ports.end() ? &*found : nullptr;
}

struct Child {
  std::string name;
  pid_t pid = 0;  ///< 0 while the daemon is not running.
  Clock::time_point started{};
  Clock::time_point restart_at{};
  Clock::duration delay = min_restart_delay;
};

std::string describe_exit(int status) {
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
        if (child.pid == 0 && Clock::now() >= child.restart_at) start(child);
      }
      const bool are_all_running = std::ranges::count(children_, 0, &Child::pid) == 0;
      const int signal = await_signal(are_all_running && notify_if_ready() ? 1h : min_restart_delay,
                                      reloader_.listener());
      if (signal == SIGTERM || signal == SIGINT) break;
      for (Child& child : children_) {
        if (outcome) outcome = reap(child);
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
  /// Waits for the NICs to be bound. driverctl binds each NIC from a unit that udev starts, and no
  /// other unit can be ordered after such a unit. Returns false if SIGTERM or SIGINT ended the
  /// wait.
  bool await_nics() const {
    const config::Port* logged_port = nullptr;
    while (const config::Port* port = find_unbound_nic(config_)) {
      if (Clock::now() >= startup_deadline_) break;
      if (std::exchange(logged_port, port) != port) {
        log::info("waiting for {} of port \"{}\" to be bound to vfio-pci", escape(port->device),
                  escape(port->name));
      }
      const int signal = await_signal(min_restart_delay);
      if (signal == SIGTERM || signal == SIGINT) return false;
    }
    return true;
  }

  /// Notifies systemd once the data plane forwards, which needs both daemons. Returns true from
  /// then on.
  bool notify_if_ready() {
    if (is_ready_) return true;
    const auto stats = stats::StatsFile::open(run_dir_.stats());
    is_ready_ = stats && stats->is_forwarding();
    if (is_ready_) sd_notify(0, "READY=1");
    return is_ready_;
  }

  /// Returns the next signal, or 0 if the time limit passes or the descriptor `other` becomes
  /// readable.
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
    child.restart_at = child.started + child.delay;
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

  /// Reaps a daemon that has exited, and schedules its restart. If a daemon fails before Segue has
  /// ever forwarded, and the startup deadline has passed, the configuration or the machine is
  /// wrong: the daemon has logged why, and this returns an error. Later failures are always
  /// retried, because a busy device or port may become free again.
  Result<> reap(Child& child) const {
    int status = 0;
    if (child.pid == 0 || waitpid(child.pid, &status, WNOHANG) != child.pid) return {};
    child.pid = 0;
    const bool was_stable = Clock::now() - child.started >= stable_uptime;
    const bool has_failed = WIFEXITED(status) && WEXITSTATUS(status) != 0;
    if (has_failed && !is_ready_ && Clock::now() >= startup_deadline_)
      return fail("{} could not start", child.name);
    log::warning("{} {}; starting it again", child.name, describe_exit(status));
    if (was_stable) child.delay = min_restart_delay;
    child.restart_at = Clock::now() + child.delay;
    child.delay = std::min(2 * child.delay, max_restart_delay);
    return {};
  }

  void stop_all() {
    for (const Child& child : children_) {
      if (child.pid != 0) kill(child.pid, SIGTERM);
    }
    const auto deadline = Clock::now() + stop_timeout;
    for (const Child& child : children_) {
      while (child.pid != 0 && waitpid(child.pid, nullptr, WNOHANG) == 0) {
        if (Clock::now() >= deadline) kill(child.pid, SIGKILL);
        await_signal(min_restart_delay);
      }
    }
  }

  std::filesystem::path programs_;
  const config::Config& config_;
  const RunDir& run_dir_;
  User user_;
  const Reloader& reloader_;
  Clock::time_point startup_deadline_ =
      Clock::now() + (is_under_systemd() ? boot_retry_period : 0s);
  bool is_ready_ = false;
  sigset_t signals_{};
  Descriptor signal_queue_;
  std::array<Child, 2> children_{Child{"segue-dataplane"}, Child{"segue-control"}};
};

/// Removes a run's files, so that its counters and commands are not mistaken for the next run's.
void remove_runtime_files(const RunDir& run_dir) {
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
  const auto programs = program_directory();
  if (!programs) return tl::unexpected(programs.error());

  // The daemons read a copy of the configuration, so that a restarted daemon agrees with the other
  // one even if the user's file has changed.
  remove_runtime_files(run_dir);
  auto outcome = write_file(run_dir.configuration(), text)
                     .and_then([&] { return Reloader::listen(file, run_dir, *user); })
                     .and_then([&](const Reloader& reloader) {
                       return Supervisor(*programs, reloader, config, *user).run();
                     });
  remove_runtime_files(run_dir);
  return outcome;
}

Result<> load_and_supervise(const std::string& file) {
  const auto text = config::read_text(file);
  if (!text) return tl::unexpected(text.error());
  const auto config = config::from_text(*text, file, config::Role::headend);
  if (!config) return tl::unexpected(config.error());
  warn_about_unusable_settings(*config, file);
  return supervise(file, *config, *text).map_error([](const std::string& cause) {
    return "segue: " + cause;
  });
}

}  // namespace

Result<> run(const std::string& file) {
  log::start("segue");
  // Put the daemons' heaps on transparent huge pages, which saves a fifth of the time to load a
  // large table. glibc reads this setting only from the environment.
  setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1", 0);
  Result<> outcome = load_and_supervise(file);
  if (outcome || !is_under_systemd()) return outcome;
  log::error("{}", outcome.error());
  std::exit(EX_CONFIG);
}

}  // namespace segue::cli
