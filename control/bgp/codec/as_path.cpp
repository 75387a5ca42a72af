#include "control/bgp/codec/as_path.hpp"

#include <algorithm>

#include "control/bgp/codec/message.hpp"
#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

using Kind = AsPath::Kind;

bool is_confederation(const AsPath::Segment& segment) { return segment.kind > Kind::sequence; }

unsigned length_of(const AsPath::Segment& segment) {
  if (is_confederation(segment)) return 0;
  return segment.kind == Kind::set ? 1 : static_cast<unsigned>(segment.asns.size());
}

bool any_asn(const AsPath& path, auto test) {
  return std::ranges::any_of(path.segments, [&](const AsPath::Segment& segment) {
    return std::ranges::any_of(segment.asns, test);
  });
}

}  // namespace

std::optional<AsPath> AsPath::decode(Reader in, bool four_octet) {
  AsPath path;
  while (!in.empty()) {
    Segment& segment = path.segments.emplace_back(Segment{Kind{in.u8()}, {}});
    segment.asns.resize(in.u8());
    for (std::uint32_t& asn : segment.asns) asn = four_octet ? in.u32() : in.u16();
    if (!in.ok() || segment.asns.empty()) return std::nullopt;
    if (segment.kind < Kind::set || segment.kind > Kind::confederation_set) return std::nullopt;
  }
  if (path.contains(0)) return std::nullopt;
  return path;
}

void AsPath::encode(Writer& out, bool four_octet) const {
  for (const Segment& segment : segments) {
    out.u8(raw(segment.kind)).u8(static_cast<std::uint8_t>(segment.asns.size()));
    for (const std::uint32_t asn : segment.asns) {
      if (four_octet) {
        out.u32(asn);
      } else {
        out.u16(asn > 0xffff ? as_trans : static_cast<std::uint16_t>(asn));
      }
    }
  }
}

unsigned AsPath::length() const {
  unsigned total = 0;
  for (const Segment& segment : segments) total += length_of(segment);
  return total;
}

bool AsPath::contains(std::uint32_t asn) const {
  return any_asn(*this, [&](std::uint32_t each) { return each == asn; });
}

bool AsPath::needs_four_octets() const {
  return any_asn(*this, [](std::uint32_t each) { return each > 0xffff; });
}

bool AsPath::has_confederation() const { return std::ranges::any_of(segments, is_confederation); }

std::optional<std::uint32_t> AsPath::neighbor() const {
  const auto first = std::ranges::find_if_not(segments, is_confederation);
  if (first == segments.end() || first->kind != Kind::sequence) return std::nullopt;
  return first->asns.front();
}

std::optional<std::uint32_t> AsPath::origin() const {
  if (segments.empty() || segments.back().kind != Kind::sequence) return std::nullopt;
  return segments.back().asns.back();
}

void AsPath::merge(const AsPath& as4_path) {
  if (length() < as4_path.length()) return;
  unsigned keep = length() - as4_path.length();
  std::vector<Segment> merged;
  for (Segment& segment : segments) {
    if (keep == 0 && !is_confederation(segment)) break;
    if (length_of(segment) > keep) segment.asns.resize(keep);
    keep -= length_of(segment);
    merged.push_back(std::move(segment));
  }
  std::ranges::remove_copy_if(as4_path.segments, std::back_inserter(merged), is_confederation);
  segments = std::move(merged);
}

PackedAsPath::PackedAsPath(const AsPath& path) {
  for (const auto& [kind, asns] : path.segments) {
    words_.push_back(static_cast<std::uint32_t>(asns.size() << 8 | raw(kind)));
    words_.insert(words_.end(), asns.begin(), asns.end());
  }
}

std::string to_string(const PackedAsPath& path) {
  constexpr std::array<std::string_view, 4> opening{"{", "", "(", "["};
  constexpr std::array<std::string_view, 4> closing{"}", "", ")", "]"};
  std::string text;
  for (std::span<const std::uint32_t> rest = path.words_; !rest.empty();) {
    const unsigned kind = (rest.front() & 0xff) - 1;
    const auto asns = rest.subspan(1, rest.front() >> 8);
    fmt::format_to(std::back_inserter(text), "{}{}{}{}", text.empty() ? "" : " ", opening[kind],
                   fmt::join(asns, " "), closing[kind]);
    rest = rest.subspan(1 + asns.size());
  }
  return text;
}

std::string to_string(const AsPath& path) { return to_string(PackedAsPath(path)); }

}  // namespace segue::bgp
