#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "lib/base/result.hpp"

namespace segue {

/// Owns a mapped range of memory. Pages start as zeros and cost nothing until they are touched.
class Mapping {
 public:
  /// Private memory, on transparent huge pages where the kernel grants them.
  static Result<Mapping> anonymous(std::size_t size);

  /// A new shared file. `initialise` runs before the file takes the place of `path`, so no other
  /// process sees it half made.
  static Result<Mapping> create(const std::string& path, std::size_t size,
                                const std::function<Result<>(Mapping&)>& initialise);

  static Result<Mapping> open(const std::string& path);

  std::size_t size() const { return memory_.get_deleter().size; }

  template <typename T>
  T* at(std::size_t offset = 0) const {
    return reinterpret_cast<T*>(memory_.get() + offset);
  }

  /// Backs a range with pages now, so that its users take no page fault, and so that a full file
  /// system is an error here and not a SIGBUS there.
  Result<> populate(std::size_t offset, std::size_t length) const;

  /// Whether `path` still names the file that is mapped.
  bool is_file(const std::string& path) const;

 private:
  struct Unmap {
    std::size_t size;
    void operator()(std::byte* memory) const;
  };

  Mapping(void* memory, std::size_t size, std::uint64_t inode)
      : memory_(static_cast<std::byte*>(memory), Unmap{size}), inode_(inode) {}

  static Result<Mapping> map_file(int fd, const std::string& path);

  std::unique_ptr<std::byte, Unmap> memory_;
  std::uint64_t inode_;
};

}  // namespace segue
