// The AS_PATH and AS4_PATH attributes (RFC 4271, RFC 6793).
#pragma once

#include <absl/container/inlined_vector.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "lib/base/bytes.hpp"

namespace segue::bgp {

struct AsPath {
  enum class Kind : std::uint8_t { set = 1, sequence, confederation_sequence, confederation_set };

  struct Segment {
    Kind kind = Kind::sequence;
    std::vector<std::uint32_t> asns;

    friend bool operator==(const Segment&, const Segment&) = default;
  };

  /// Returns nullopt if the path is malformed (RFC 7606, section 7.2; RFC 7607).
  static std::optional<AsPath> decode(Reader in, bool four_octet);
  void encode(Writer& out, bool four_octet) const;

  /// The length for best-path selection: an AS_SET counts as 1, and a confederation segment as 0.
  unsigned length() const;
  bool contains(std::uint32_t asn) const;
  bool has_confederation() const;
  bool needs_four_octets() const;

  /// The neighbor AS and the origin AS. Each returns nullopt unless that end of the path is an
  /// AS_SEQUENCE.
  std::optional<std::uint32_t> neighbor() const;
  std::optional<std::uint32_t> origin() const;

  /// Restores the AS numbers that a two-octet speaker replaced with AS_TRANS (RFC 6793, section
  /// 4.2.3).
  void merge(const AsPath& as4_path);

  friend bool operator==(const AsPath&, const AsPath&) = default;

  std::vector<Segment> segments;
};

/// An AS path as the RIB stores it. A path of up to seven ASes takes no allocation.
class PackedAsPath {
 public:
  PackedAsPath() = default;
  explicit PackedAsPath(const AsPath& path);

  friend std::string to_string(const PackedAsPath& path);

 private:
  /// Each segment is a word with its kind and its length, followed by its AS numbers.
  absl::InlinedVector<std::uint32_t, 8> words_;
};

std::string to_string(const AsPath& path);

}  // namespace segue::bgp
