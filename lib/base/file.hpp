#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "lib/base/result.hpp"

namespace segue {

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int fd = -1) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor();

  int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_;
};

/// Refuses a file of more than `limit` bytes without reading the rest.
Result<std::string> read_file(const std::string& path, std::size_t limit);

/// For the files of /proc and /sys. Empty if the file cannot be read.
std::string first_line(const std::string& path);

/// Writes a file that only its owner can read.
Result<> write_file(const std::string& path, std::string_view content);

/// Takes the exclusive lock on `path`. It lasts as long as the descriptor, or the process.
Result<Descriptor> lock_file(const std::string& path);

/// Whether some process holds the lock that lock_file() takes.
bool is_locked(const std::string& path);

}  // namespace segue
