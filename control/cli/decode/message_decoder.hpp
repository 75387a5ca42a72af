// Explains the messages of one BGP speaker. Each UPDATE goes through a real headend's importer,
// which has no data plane and knows no routes, so the verdicts are those that a headend reaches.
#pragma once

#include <memory>

#include "control/bgp/codec/update.hpp"
#include "control/bgp_ls/print/tlvs.hpp"

namespace segue::decoder {

using show::Json;

class MessageDecoder {
 public:
  /// Without a configuration, each UPDATE is judged by the headend and VRF that it is meant for.
  /// With one, the limits are those of the peer at `sender`, if there is one. `assumes_add_path`
  /// counts until the speaker's OPEN has been seen.
  MessageDecoder(const config::Config* config, std::optional<IpAddress> sender,
                 bool assumes_add_path = false);
  ~MessageDecoder();

  Json describe_message(const bgp::Frame& frame);

  /// Takes the OPEN that the speaker was sent, which tells what the two have agreed on.
  void note_receivers_open(ByteView open);

 private:
  class DryRunHeadend;

  Json describe_open(ByteView body);
  Json describe_update(ByteView body);
  bgp::Session session() const;
  bgp::Update decode(ByteView body) const;

  const config::Config* config_;
  std::optional<IpAddress> sender_;
  bool assumes_add_path_;
  std::optional<bgp::Open> open_;
  std::optional<bgp::Open> receivers_open_;
  std::unique_ptr<DryRunHeadend> headend_;
};

}  // namespace segue::decoder
