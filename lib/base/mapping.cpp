#include "lib/base/mapping.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/file.hpp"
#include "lib/base/format.hpp"
#include "lib/base/utility.hpp"

namespace segue {
namespace {

constexpr std::size_t page = 4096;
constexpr std::size_t huge_page = std::size_t{2} << 20;

}  // namespace

void Mapping::Unmap::operator()(std::byte* memory) const { munmap(memory, size); }

Result<Mapping> Mapping::anonymous(std::size_t size) {
  size = round_up(size, huge_page);
  void* padded = mmap(nullptr, size + huge_page, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (padded == MAP_FAILED) return fail("cannot reserve {} MiB: {}", size >> 20, error_text());

  // Huge pages need an aligned address, which older kernels do not choose by themselves.
  const auto address = reinterpret_cast<std::uintptr_t>(padded);
  const std::size_t lead = round_up(address, huge_page) - address;
  std::byte* memory = static_cast<std::byte*>(padded) + lead;
  if (lead != 0) munmap(padded, lead);
  munmap(memory + size, huge_page - lead);
  madvise(memory, size, MADV_HUGEPAGE);
  return Mapping(memory, size, 0);
}

Result<Mapping> Mapping::create(const std::string& path, std::size_t size,
                                const std::function<Result<>(Mapping&)>& initialise) {
  const std::string temporary = path + ".new";
  unlink(temporary.c_str());
  const Descriptor file(::open(temporary.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  if (!file || ftruncate(file.get(), static_cast<off_t>(size)) != 0) {
    return fail("cannot create {}: {}", temporary, error_text());
  }
  auto mapping = map_file(file.get(), temporary);
  if (!mapping) return mapping;
  if (auto done = initialise(*mapping); !done) return fail("{}: {}", path, done.error());
  if (rename(temporary.c_str(), path.c_str()) != 0) {
    return fail("cannot create {}: {}", path, error_text());
  }
  return mapping;
}

Result<Mapping> Mapping::open(const std::string& path) {
  const Descriptor file(::open(path.c_str(), O_RDWR | O_CLOEXEC));
  if (!file) return fail("cannot open {}: {}", path, error_text());
  return map_file(file.get(), path);
}

Result<Mapping> Mapping::map_file(int fd, const std::string& path) {
  struct stat status{};
  if (fstat(fd, &status) != 0) return fail("cannot read {}: {}", path, error_text());
  const auto size = static_cast<std::size_t>(status.st_size);
  void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  if (memory == MAP_FAILED) return fail("cannot map {}: {}", path, error_text());
  return Mapping(memory, size, status.st_ino);
}

Result<> Mapping::populate(std::size_t offset, std::size_t length) const {
  const std::size_t start = offset / page * page;
  // Kernels before 5.14 return EINVAL. There, the pages are faulted in on first use.
  if (madvise(at<std::byte>(start), offset + length - start, MADV_POPULATE_WRITE) == 0 ||
      errno == EINVAL) {
    return {};
  }
  return fail("out of space; free some, or move node.run-dir to a larger file system");
}

bool Mapping::is_file(const std::string& path) const {
  struct stat status{};
  return stat(path.c_str(), &status) == 0 && status.st_ino == inode_;
}

}  // namespace segue
