// All wire formats are read through Reader and written through Writer. Integers are big-endian.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

namespace segue {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

static_assert(std::endian::native == std::endian::little);

/// A bounds-checked cursor over wire bytes. A read past the end returns zeros, empties the reader
/// and makes ok() false permanently, so a decoder can read several fields and check once.
class Reader {
 public:
  explicit Reader(ByteView bytes) : rest_(bytes) {}

  bool ok() const { return ok_; }
  bool empty() const { return rest_.empty(); }
  std::size_t remaining() const { return rest_.size(); }

  std::uint8_t u8() { return array<1>()[0]; }
  std::uint16_t u16() { return __builtin_bswap16(std::bit_cast<std::uint16_t>(array<2>())); }
  std::uint32_t u32() { return __builtin_bswap32(std::bit_cast<std::uint32_t>(array<4>())); }
  std::uint64_t u64() { return __builtin_bswap64(std::bit_cast<std::uint64_t>(array<8>())); }

  ByteView take(std::size_t count) {
    if (count > rest_.size()) {
      ok_ = false;
      rest_ = {};
      return {};
    }
    const ByteView taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  ByteView rest() { return take(remaining()); }
  void skip(std::size_t count) { take(count); }

  template <std::size_t Size>
  std::array<std::uint8_t, Size> array() {
    std::array<std::uint8_t, Size> octets{};
    if (const ByteView taken = take(Size); !taken.empty())
      std::memcpy(octets.data(), taken.data(), Size);
    return octets;
  }

 private:
  ByteView rest_;
  bool ok_ = true;
};

/// Appends to a byte string.
class Writer {
 public:
  explicit Writer(Bytes& out) : out_(out) {}

  Writer& u8(std::uint8_t value) { return integer(value, 1); }
  Writer& u16(std::uint16_t value) { return integer(value, 2); }
  Writer& u32(std::uint32_t value) { return integer(value, 4); }
  Writer& u64(std::uint64_t value) {
    return bytes(std::bit_cast<std::array<std::uint8_t, 8>>(__builtin_bswap64(value)));
  }
  Writer& bytes(ByteView value);

  /// Writes a length field of `width` octets, followed by whatever `body` writes. The caller must
  /// make sure that the length fits in the field.
  template <typename Body>
  Writer& with_length(std::size_t width, Body body) {
    integer(0, width);
    const std::size_t start = out_.size();
    body();
    const std::size_t length = out_.size() - start;
    for (std::size_t i = 0; i < width; ++i) {
      out_[start - 1 - i] = static_cast<std::uint8_t>(length >> 8 * i);
    }
    return *this;
  }

 private:
  Writer& integer(std::uint64_t value, std::size_t width) {
    while (width-- > 0) out_.push_back(static_cast<std::uint8_t>(value >> 8 * width));
    return *this;
  }

  Bytes& out_;
};

}  // namespace segue
