// The BGP messages in a pcap or pcapng file. TCP streams on any port are put back in order, and
// searched for BGP's marker, so a capture may start in the middle of a session, or have gaps.
#pragma once

#include <functional>

#include "control/bgp/codec/message.hpp"
#include "lib/base/result.hpp"

namespace segue::decoder {

/// One direction of a connection.
struct TcpDirection {
  SocketAddress from;
  SocketAddress to;
};

struct CaptureListener {
  std::function<void(const TcpDirection& flow, const bgp::Frame& frame)> message;

  /// Some of a flow that has had BGP messages cannot be read.
  std::function<void(const TcpDirection& flow, std::string_view cause)> gap;
};

/// Goes by the first four octets.
bool is_capture(ByteView start);

Result<> read_capture(ByteView file, const CaptureListener& listener);

}  // namespace segue::decoder
