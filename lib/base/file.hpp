// File descriptors, whole-file reads and writes, and lock files.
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

/// Reads a whole file. Fails as soon as more than `limit` bytes have been read.
Result<std::string> read_file(const std::string& path, std::size_t limit);

/// Reads the first line of a file, such as one in /proc or /sys. Returns an empty string if the
/// file cannot be read.
std::string first_line(const std::string& path);

/// Writes a file that only its owner can read.
Result<> write_file(const std::string& path, std::string_view content);

/// Takes an exclusive lock on `path`, without waiting. The lock is released when the descriptor is
/// closed or the process exits.
Result<Descriptor> lock_file(const std::string& path);

/// Whether some process holds the lock that lock_file() takes.
bool is_locked(const std::string& path);

}  // namespace segue
