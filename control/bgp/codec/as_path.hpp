#pragma once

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

  /// Nothing if it is malformed (RFC 7606, section 7.2; RFC 7607).
  static std::optional<AsPath> decode(Reader in, bool four_octet);
  void encode(Writer& out, bool four_octet) const;

  /// As the decision process counts it: a set is one, and a confederation is nothing.
  unsigned length() const;
  bool contains(std::uint32_t asn) const;
  bool has_confederation() const;
  bool needs_four_octets() const;

  /// The AS that the route came from, and that which it began in, if the path tells.
  std::optional<std::uint32_t> neighbor() const;
  std::optional<std::uint32_t> origin() const;

  /// Restores the AS numbers that an old speaker replaced (RFC 6793, section 4.2.3).
  void merge(const AsPath& as4_path);

  friend bool operator==(const AsPath&, const AsPath&) = default;

  std::vector<Segment> segments;
};

std::string to_string(const AsPath& path);

}  // namespace segue::bgp
