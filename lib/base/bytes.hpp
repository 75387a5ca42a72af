// All wire formats are read through Reader and written through Writer. Integers are big-endian.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace segue {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

/// A bounds-checked cursor over wire bytes. A read past the end returns zeros, empties the reader
/// and makes ok() false permanently, so a decoder can read several fields and check once.
class Reader {
 public:
  explicit Reader(ByteView bytes) : rest_(bytes) {}

  bool ok() const { return ok_; }
  bool empty() const { return rest_.empty(); }
  std::size_t remaining() const { return rest_.size(); }

  std::uint8_t u8() { return static_cast<std::uint8_t>(integer(1)); }
  std::uint16_t u16() { return static_cast<std::uint16_t>(integer(2)); }
  std::uint32_t u32() { return static_cast<std::uint32_t>(integer(4)); }
  std::uint64_t u64() { return integer(8); }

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
    std::ranges::copy(take(Size), octets.begin());
    return octets;
  }

 private:
  std::uint64_t integer(std::size_t width) {
    std::uint64_t value = 0;
    for (const std::uint8_t octet : take(width)) value = value << 8 | octet;
    return value;
  }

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
  Writer& u64(std::uint64_t value) { return integer(value, 8); }

  Writer& bytes(ByteView value) {
    for (const std::uint8_t octet : value) out_.push_back(octet);
    return *this;
  }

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
