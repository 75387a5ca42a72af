// Memory mappings, either private or backed by a file that several processes share.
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
  /// Maps private memory, on transparent huge pages if the kernel grants them.
  static Result<Mapping> anonymous(std::size_t size);

  /// Creates and maps a shared file. `initialise` runs before the file is renamed to `path`, so no
  /// other process sees a partly initialized file.
  static Result<Mapping> create(const std::string& path, std::size_t size,
                                const std::function<Result<>(Mapping&)>& initialise);

  static Result<Mapping> open(const std::string& path);

  std::size_t size() const { return memory_.get_deleter().size; }

  template <typename T>
  T* at(std::size_t offset = 0) const {
    return reinterpret_cast<T*>(memory_.get() + offset);
  }

  /// Allocates the pages of a range now. Later accesses then take no page fault, and a full file
  /// system causes an error here instead of a SIGBUS later.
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
