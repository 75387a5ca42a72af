#include "control/bgp/link_state/tlv.hpp"

#include <algorithm>
#include <optional>

namespace segue::bgp::ls {
namespace {

constexpr std::uint16_t last_known_nlri = 6;

/// `may_follow` judges each TLV against the one before it.
bool ascend(Reader& in, auto may_follow, auto is_sound) {
  for (std::optional<Tlv> last; !in.empty();) {
    const Tlv tlv = Tlv::read(in);
    if ((last && !may_follow(*last, tlv)) || !is_sound(tlv)) return false;
    last = tlv;
  }
  return in.ok();
}

bool is_in_order(const Tlv& a, const Tlv& b) {
  if (a.type != b.type) return a.type < b.type;
  if (a.value.size() != b.value.size()) return a.value.size() < b.value.size();
  return !std::ranges::lexicographical_compare(b.value, a.value);
}

bool is_sound_descriptor(const Tlv& descriptor) {
  if (Type{descriptor.type} != Type::local_node && Type{descriptor.type} != Type::remote_node)
    return true;
  Reader in(descriptor.value);
  return ascend(
      in, [](const Tlv& a, const Tlv& b) { return a.type < b.type; },
      [](const Tlv&) { return true; });
}

}  // namespace

bool is_sound_nlri(const Tlv& nlri) {
  if (nlri.type == 0 || nlri.type > last_known_nlri) return true;
  Reader in(nlri.value);
  in.skip(1 + 8);  // The protocol and the instance.
  return ascend(in, is_in_order, is_sound_descriptor);
}

}  // namespace segue::bgp::ls
