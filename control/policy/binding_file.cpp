#include "control/policy/binding_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <sstream>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::control {
namespace {

constexpr std::string_view first_line = "segue binding-sids 1";
constexpr std::size_t max_binding_file_size = 256 << 20;

Bindings::Displaced parse_bindings(const std::string& text) {
  std::istringstream in(text);
  if (std::string line; !std::getline(in, line) || line != first_line) return {};
  Bindings::Displaced displaced;
  for (std::array<std::string, 3> words; in >> words[0];) {
    if (words[0] == "end") return displaced;
    in >> words[1] >> words[2];
    const auto color = parse_number<std::uint32_t>(words[0]);
    const auto endpoint = IpAddress::parse(words[1]);
    const auto sid = IpAddress::parse(words[2]);
    if (!color || !endpoint || !sid) break;
    displaced[{*endpoint, Color{*color}}] = {sid->octets};
  }
  return {};
}

}  // namespace

Result<BindingFile> BindingFile::open(const std::string& path) {
  Descriptor file(::open(path.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600));
  if (!file) return fail("cannot open {}: {}", path, error_text());
  return BindingFile(std::move(file),
                     parse_bindings(read_file(path, max_binding_file_size).value_or("")));
}

Result<> BindingFile::save(const Bindings::Displaced& displaced) {
  if (displaced == content_) return {};
  content_ = displaced;
  std::string text = fmt::format("{}\n", first_line);
  for (const auto& [key, sid] : displaced)
    text += fmt::format("{} {} {}\n", raw(key.color), key.endpoint, sid);
  text += "end\n";
  if (pwrite(file_.get(), text.data(), text.size(), 0) == std::ssize(text) &&
      ftruncate(file_.get(), std::ssize(text)) == 0)
    return {};
  return fail("cannot save the dynamic binding SIDs: {}", error_text());
}

}  // namespace segue::control
