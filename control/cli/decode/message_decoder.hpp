// Describes the messages that one BGP speaker sends. Each UPDATE goes through the importer of a
// real headend that has no data plane and no routes, so the verdicts match those of a running
// headend.
#pragma once

#include <memory>

#include "control/bgp/codec/update.hpp"
#include "control/bgp_ls/print/tlvs.hpp"
#include "lib/config/config.hpp"

namespace segue::decoder {

using show::Json;

class MessageDecoder {
 public:
  /// If `config` is null, each UPDATE is evaluated as if by the headend and VRF that its Route
  /// Targets name. Otherwise the limits of the configured peer at `sender` apply, if there is such
  /// a peer. `assumes_add_path` applies until the speaker's OPEN has been seen.
  MessageDecoder(const config::Config* config, std::optional<IpAddress> sender,
                 bool assumes_add_path = false);
  ~MessageDecoder();

  Json describe_message(const bgp::Frame& frame);

  /// Records the OPEN that the speaker received, which shows the capabilities that were negotiated.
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
