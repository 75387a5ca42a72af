// `segue decode`: prints BGP messages, or parts of an UPDATE, from hex, raw octets or a capture.

#include <nlohmann/json.hpp>

#include <filesystem>

#include "control/bgp/codec/link_state_tlv.hpp"
#include "control/bgp/codec/prefix_sid.hpp"
#include "control/cli/common/commands.hpp"
#include "control/cli/common/listing.hpp"
#include "control/cli/decode/fields.hpp"
#include "control/cli/decode/message_decoder.hpp"
#include "control/cli/decode/outline.hpp"
#include "control/cli/decode/pcap_reader.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/load.hpp"

namespace segue::cli {
namespace {

using config::CodePoints;
using show::Json;

constexpr std::size_t max_input_size = std::size_t{1} << 30;

class Printer {
 public:
  explicit Printer(Format format) : format_(format) {}

  /// `item` must have a `type` field, which is the heading of the text output.
  void print(Json item, const decoder::TcpDirection* flow = nullptr) {
    ++items_;
    if (format_ == Format::json) {
      if (flow != nullptr)
        item.update({{"from", to_string(flow->from)}, {"to", to_string(flow->to)}});
      return listing_.add(item.dump());
    }
    std::string heading = item.at("type").get<std::string>();
    for (char& letter : heading) letter = static_cast<char>(std::toupper(letter));
    if (flow != nullptr) heading += fmt::format(" from {} to {}", flow->from, flow->to);
    item.erase("type");
    fmt::print("{}\n{}", heading, decoder::outline(item, 2));
  }

  /// Closes the JSON array even after an error, so that the items already printed are valid JSON.
  Result<> finish(const Result<>& outcome) const {
    if (format_ == Format::json && items_ != 0) listing_.finish();
    if (outcome && items_ == 0) return fail("it holds no BGP message");
    return outcome;
  }

 private:
  Format format_;
  JsonListing listing_;
  std::size_t items_ = 0;
};

/// The assumptions about the input that the command line supplies.
struct DecodeContext {
  const config::Config* config;  ///< May be null.
  bool add_path;

  CodePoints code_points() const {
    return config != nullptr ? config->bgp.code_points : CodePoints{};
  }
};

Result<Json> nlri_of(ByteView octets, Family family, const DecodeContext& context) {
  std::vector<bgp::Nlri> all;
  bgp::PathIds ids;
  const auto remarks =
      bgp::decode_nlri(Reader(octets), family, all, context.add_path ? &ids : nullptr);
  if (!remarks) return tl::unexpected(remarks.error());
  if (remarks->skipped != 0)
    return fail("{} NLRI of {} {} malformed", remarks->skipped, family,
                remarks->skipped == 1 ? "is" : "are");
  Json items = Json::array();
  for (std::size_t i = 0; i < all.size(); ++i)
    items.push_back(decoder::describe(all[i], ids[i], context.code_points()));
  return Json{{"nlri", items}};
}

/// A kind of input for `--as`: the value of a path attribute, without its header.
struct AttributeFragment {
  std::string_view name;
  Result<Json> (*describe)(ByteView value, const CodePoints& code_points);
};

constexpr std::array<AttributeFragment, 3> attribute_fragments{{
    {"tunnel-attribute",
     [](ByteView value, const CodePoints& code_points) -> Result<Json> {
       return Json{{"candidate_path", decoder::describe_tunnel(value, code_points)}};
     }},
    {"link-state-attribute",
     [](ByteView value, const CodePoints& code_points) -> Result<Json> {
       if (!bgp::ls::are_tlvs(value)) return fail("the last TLV overruns the attribute");
       return Json{{"link_state", bgp::ls::link_state_tlvs(value, code_points)}};
     }},
    {"prefix-sid-attribute",
     [](ByteView value, const CodePoints&) -> Result<Json> {
       const auto sids = bgp::decode_prefix_sid(Reader(value));
       if (!sids) return fail("the lengths in the attribute do not nest");
       return Json{{"service_sids", decoder::describe(*sids)}};
     }},
}};

std::string nlri_fragment(const FamilyInfo& family) { return fmt::format("{}-nlri", family.name); }

Result<> decode_fragment(ByteView octets, const std::string& name, const DecodeContext& context,
                         Printer& printer) {
  const auto* family = std::ranges::find(known_families, name, nlri_fragment);
  const auto fields = family != known_families.end()
                          ? nlri_of(octets, family->family, context)
                          : std::ranges::find(attribute_fragments, name, &AttributeFragment::name)
                                ->describe(octets, context.code_points());
  return fields.map([&](const Json& found) {
    Json item{{"type", name}};
    item.update(found);
    printer.print(std::move(item));
  });
}

Result<> decode_messages(ByteView octets, const DecodeContext& context, Printer& printer) {
  const config::Config* config = context.config;
  const bool has_one_peer = config != nullptr && config->bgp.peers.size() == 1;
  decoder::MessageDecoder message_decoder(
      config, has_one_peer ? std::optional(config->bgp.peers[0].address) : std::nullopt,
      context.add_path);
  for (ByteView rest = octets; !rest.empty();) {
    const std::size_t offset = octets.size() - rest.size();
    const auto frame = bgp::next_frame(rest, bgp::extended_message_size);
    if (!frame)
      return fail("at octet {}: {}; give whole messages, or name the part with --as", offset,
                  frame.error().cause);
    const std::optional<bgp::Frame>& whole = *frame;
    if (!whole)
      return fail(
          "at octet {}: the message is cut short; give whole messages, or name the part with --as",
          offset);
    printer.print(message_decoder.describe_message(*whole));
    rest = rest.subspan(whole->size());
  }
  return {};
}

Result<> decode_capture(ByteView file, const DecodeContext& context, Printer& printer) {
  std::map<std::string, decoder::MessageDecoder> decoders;
  const auto message_decoder = [&](const SocketAddress& from, const SocketAddress& to) -> auto& {
    const std::string name = fmt::format("{} {}", from, to);
    return decoders.try_emplace(name, context.config, from.address, context.add_path).first->second;
  };
  const auto message = [&](const decoder::TcpDirection& flow, const bgp::Frame& frame) {
    if (frame.type == bgp::MessageType::open)
      message_decoder(flow.to, flow.from).note_receivers_open(frame.body);
    printer.print(message_decoder(flow.from, flow.to).describe_message(frame), &flow);
  };
  const auto gap = [&](const decoder::TcpDirection& flow, std::string_view cause) {
    printer.print({{"type", "gap"}, {"reason", cause}}, &flow);
  };
  return decoder::read_capture(file, {message, gap});
}

/// Parses hex as logs, Wireshark and programs write it: with spaces, colons, commas or 0x.
Result<Bytes> read_hex(std::string_view text) {
  std::string digits;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text.substr(i, 2) == "0x") {
      ++i;
    } else if (std::isxdigit(static_cast<unsigned char>(text[i])) != 0) {
      digits += text[i];
    } else if (std::string_view(" \t\r\n:,").find(text[i]) == std::string_view::npos) {
      return fail("it is neither a capture nor hex digits: character {} is \"{}\"", i + 1,
                  escape(text.substr(i, 1)));
    }
  }
  if (auto octets = from_hex(digits)) return std::move(*octets);
  return fail("it has an odd number of hex digits, {}", digits.size());
}

Result<> decode_input(std::string_view text, const std::string& fragment,
                      const DecodeContext& context, Printer& printer) {
  const ByteView content(reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
  if (decoder::is_capture(content)) {
    return fragment.empty() ? decode_capture(content, context, printer)
                            : fail("it is a capture, and --as applies to hex");
  }
  if (fragment.empty() && text.starts_with('\xff'))
    return decode_messages(content, context, printer);
  return read_hex(text).and_then([&](const Bytes& octets) {
    if (fragment.empty()) return decode_messages(octets, context, printer);
    return decode_fragment(octets, fragment, context, printer);
  });
}

}  // namespace

std::vector<std::string> fragment_names() {
  std::vector<std::string> names;
  names.reserve(attribute_fragments.size() + known_families.size());
  for (const AttributeFragment& each : attribute_fragments) names.emplace_back(each.name);
  for (const FamilyInfo& each : known_families) names.push_back(nlri_fragment(each));
  return names;
}

Result<> decode(const DecodeOptions& options, Format format) {
  std::optional<config::Config> config;
  if (!options.config_file.empty()) {
    auto loaded = config::load(options.config_file, config::Role::headend);
    if (!loaded) return tl::unexpected(loaded.error());
    config = std::move(*loaded);
  }
  const std::string words = fmt::format("{}", fmt::join(options.input, " "));
  const bool is_stdin = options.input.empty() || words == "-";
  std::error_code ignored;
  const bool is_file =
      !is_stdin && options.input.size() == 1 &&
      (std::filesystem::exists(words, ignored) || words.find_first_of("./") != std::string::npos);
  const Result<std::string> text =
      is_stdin || is_file ? read_file(is_file ? words : "/dev/stdin", max_input_size) : words;

  Printer printer(format);
  const auto decoded = text.and_then([&](const std::string& input) {
    return decode_input(input, options.fragment, {config ? &*config : nullptr, options.add_path},
                        printer);
  });
  return printer.finish(decoded).map_error([&](const std::string& cause) {
    return fmt::format("segue: cannot decode {}: {}", is_file ? escape(words) : "the input", cause);
  });
}

}  // namespace segue::cli
