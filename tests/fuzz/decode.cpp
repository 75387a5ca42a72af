// Fuzzes the output of `segue decode` with a sequence of messages from one BGP speaker.

#include <nlohmann/json.hpp>

#include "control/cli/decode/message_decoder.hpp"
#include "control/cli/decode/outline.hpp"
#include "tests/fuzz/samples.hpp"

namespace segue::fuzz {
namespace {

/// The input is an octet of flags, and then the type, length and body of each message.
void explain_messages(ByteView input) {
  Reader in(input);
  const std::uint8_t flags = in.u8();
  const config::Config* config = (flags & 1) != 0 ? &sample_config() : nullptr;
  std::optional<IpAddress> sender;
  if ((flags & 2) != 0) sender = sample_config().bgp.peers[1].address;
  decoder::MessageDecoder message_decoder(config, sender, (flags & 4) != 0);
  while (!in.empty()) {
    const bgp::MessageType type{in.u8()};
    const Bytes message = bgp::frame(type, take_sized(in));
    const auto frame = bgp::next_frame(message, bgp::extended_message_size);
    if (!frame) continue;
    const bgp::Frame whole = test::must(*frame);
    if (type == bgp::MessageType::open && (flags & 8) != 0)
      message_decoder.note_receivers_open(whole.body);
    const show::Json item = message_decoder.describe_message(whole);
    std::ignore = item.dump();
    require(is_plain_text(decoder::outline(item)), "a peer's text reaches the terminal as it is");
  }
}

std::vector<Bytes> decode_seeds() {
  std::vector<Bytes> messages = sample_messages();
  messages.push_back(sample_network().back().message());
  messages.push_back(sample_reports().front().message());
  std::vector<Bytes> seeds;
  for (const Bytes& message : messages) {
    for (const bool has_a_config : {false, true}) {
      Writer out(seeds.emplace_back());
      put_sized(out.u8(has_a_config ? 1 : 0).u8(message[bgp::header_size - 1]),
                ByteView(message).subspan(bgp::header_size));
    }
  }
  return seeds;
}

}  // namespace

const Target decode_target{"decode", explain_messages, decode_seeds};

}  // namespace segue::fuzz
