// Sound inputs, which the targets start from.
#pragma once

#include "control/bgp/codec/open.hpp"
#include "lib/ring/commands.hpp"
#include "tests/fuzz/target.hpp"

namespace segue::fuzz {

/// A classifier takes far longer to compile than all else takes to start, and patterns the longest.
enum class Rules : std::uint8_t { none, plain, with_patterns };

/// A headend with one of nearly everything. Its first peer is internal, and its second external.
std::string sample_config_text(Rules rules);
const config::Config& sample_config(Rules rules = Rules::none);

/// Small files that between them have nearly every key, for a headend or for an announcer.
std::vector<std::string> small_config_texts();

/// The OPEN of a peer that offers every capability but ADD-PATH.
bgp::Open sample_open();

/// Whole UPDATEs that announce policies, and then routes that use them.
std::vector<Bytes> sample_routes();

/// Those, their withdrawals, some unusual UPDATEs, and a message of each other type.
std::vector<Bytes> sample_messages();

struct LinkStateObject {
  Bytes nlri;
  Bytes attribute;

  /// The whole UPDATE that announces it.
  Bytes message() const;
};

/// The sample headend and an endpoint, joined by a link and by a LAN.
std::vector<LinkStateObject> sample_network();

/// What the sample headend reports of its policies.
std::vector<LinkStateObject> sample_reports();

/// Frames for the sample headend's first port, which reach its policies, SIDs and rules.
std::vector<Bytes> sample_frames();

/// A transaction that an empty engine takes, and that steers those frames.
std::vector<ring::Command> sample_commands();

}  // namespace segue::fuzz
