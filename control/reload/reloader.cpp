#include "control/reload/reloader.hpp"

#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <sstream>

#include "control/api/socket/protocol.hpp"
#include "lib/base/log.hpp"
#include "lib/config/reader/load.hpp"

namespace segue::cli {
namespace {

constexpr std::chrono::seconds reload_timeout{120};

}  // namespace

Result<Reloader> Reloader::listen(const std::string& file, const RunDir& run_dir,
                                  const User& user) {
  auto listener = show::SocketName::in(run_dir, "segue").and_then(&show::SocketName::listen);
  if (!listener) return fail("cannot make a socket in {}: {}", run_dir.path, listener.error());
  return Reloader(file, run_dir, user, std::move(*listener));
}

void warn_about_unusable_settings(const config::Config& config, const std::string& file) {
  std::istringstream faults(describe_notices(config, file, config::Notice::Kind::cannot_work));
  for (std::string line; std::getline(faults, line);) log::warning("{}", line);
}

Result<> Reloader::reload(pid_t control) const {
  const Result<> outcome = config::read_text(file_).and_then([&](const std::string& text) {
    return config::from_text(text, file_, config::Role::headend)
        .and_then([&](const config::Config& config) {
          warn_about_unusable_settings(config, file_);
          return pass_to_control(text, control).map_error([&](const std::string& cause) {
            return fmt::format("{}: {}", file_, cause);
          });
        });
  });
  if (outcome) {
    log::info("reloaded {}", file_);
  } else {
    log::error("the running configuration stays as it was: {}", outcome.error());
  }
  return outcome;
}

Result<> Reloader::pass_to_control(const std::string& text, pid_t control) const {
  if (control == 0) return fail("segue-control is being started again; try once more");
  run_dir_.share_again(user_);
  // There are two copies because root will read `successor`, so node.user must not be able to write
  // it.
  const std::string next = run_dir_.next_configuration();
  const std::string successor = run_dir_.configuration() + ".new";
  const Result<> outcome =
      write_file(next, text)
          .and_then([&] { return user_.make_owner_of(next); })
          .and_then([&] { return write_file(successor, text); })
          .and_then([&]() -> Result<> {
            const auto answer = show::ask_to_reload(run_dir_, "control", reload_timeout);
            if (answer && !*answer) return *answer;
            if (answer && rename(successor.c_str(), run_dir_.configuration().c_str()) == 0)
              return {};
            const std::string cause = answer ? error_text() : answer.error();
            // segue-control may have applied the new file. Restart it, so that it reads the old
            // file.
            kill(control, SIGKILL);
            return fail("segue-control did not confirm the change, and starts again: {}", cause);
          });
  for (const std::string& each : {next, successor}) unlink(each.c_str());
  return outcome;
}

void Reloader::answer_a_request(pid_t control) const {
  const Descriptor client(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
  if (!client) return;
  const timeval timeout{1, 0};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
    setsockopt(client.get(), SOL_SOCKET, option, &timeout, sizeof timeout);
  std::string request(show::reload_request.size(), 0);
  if (recv(client.get(), request.data(), request.size(), MSG_WAITALL) < 0 ||
      request != show::reload_request)
    return;
  const std::string answer = show::encode_outcome(reload(control));
  send(client.get(), answer.data(), answer.size(), MSG_NOSIGNAL);
}

}  // namespace segue::cli
