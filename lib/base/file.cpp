#include "lib/base/file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <fstream>

#include "lib/base/format.hpp"

namespace segue {
namespace {

struct flock whole_file() {
  struct flock lock{};
  lock.l_type = F_WRLCK;
  lock.l_whence = SEEK_SET;
  return lock;
}

}  // namespace

Descriptor::~Descriptor() {
  if (fd_ >= 0) close(fd_);
}

Result<std::string> read_file(const std::string& path, std::size_t limit) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return fail("cannot open the file: {}", error_text());
  std::string content;
  std::array<char, 65536> block{};
  while (const ssize_t count = read(file.get(), block.data(), block.size())) {
    if (count < 0) return fail("cannot read the file: {}", error_text());
    content.append(block.data(), static_cast<std::size_t>(count));
    if (content.size() > limit) return fail("the file is over the limit of {} MiB", limit >> 20);
  }
  return content;
}

std::string first_line(const std::string& path) {
  std::string line;
  std::getline(std::ifstream(path), line);
  return line;
}

Result<> write_file(const std::string& path, std::string_view content) {
  const Descriptor file(
      open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600));
  if (!file) return fail("cannot create {}: {}", path, error_text());
  while (!content.empty()) {
    const ssize_t count = write(file.get(), content.data(), content.size());
    if (count < 0) return fail("cannot write {}: {}", path, error_text());
    content.remove_prefix(static_cast<std::size_t>(count));
  }
  return {};
}

Result<Descriptor> lock_file(const std::string& path) {
  Descriptor file(open(path.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600));
  if (!file) return fail("cannot create {}: {}", path, error_text());
  struct flock lock = whole_file();
  if (fcntl(file.get(), F_OFD_SETLK, &lock) != 0) {
    return fail("another instance holds {}; stop it, or give this one its own node.run-dir", path);
  }
  return file;
}

bool is_locked(const std::string& path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct flock lock = whole_file();
  return file && fcntl(file.get(), F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

}  // namespace segue
