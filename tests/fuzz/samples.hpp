// Valid inputs, from which the fuzz targets build their seeds.
#pragma once

#include "control/bgp/codec/open.hpp"
#include "lib/ring/commands.hpp"
#include "tests/fuzz/target.hpp"

namespace segue::fuzz {

/// Selects the sample headend's classifier rules. Compiling a classifier takes far longer than the
/// rest of startup, and payload patterns take the longest.
enum class Rules : std::uint8_t { none, plain, with_patterns };

/// A headend configuration that uses nearly every feature. The first peer is iBGP, and the second
/// is eBGP.
std::string sample_config_text(Rules rules);
const config::Config& sample_config(Rules rules = Rules::none);

/// Small headend and announcer files that together use nearly every configuration key.
std::vector<std::string> small_config_texts();

/// The OPEN of a peer that offers every capability but ADD-PATH.
bgp::Open sample_open();

/// Whole UPDATEs that announce policies, and then routes that use them.
std::vector<Bytes> sample_routes();

/// The UPDATEs of sample_routes(), their withdrawals, some unusual UPDATEs, and a message of every
/// other type.
std::vector<Bytes> sample_messages();

struct LinkStateObject {
  Bytes nlri;
  Bytes attribute;

  /// Returns the whole UPDATE that announces this object.
  Bytes message() const;
};

/// A BGP-LS topology in which a link and a LAN join the sample headend to an endpoint.
std::vector<LinkStateObject> sample_network();

/// The BGP-LS reports that the sample headend sends about its policies.
std::vector<LinkStateObject> sample_reports();

/// Frames for the sample headend's first port that exercise its policies, SIDs and rules.
std::vector<Bytes> sample_frames();

/// A transaction that an empty engine accepts, and that steers the frames of sample_frames().
std::vector<ring::Command> sample_commands();

}  // namespace segue::fuzz
