// Extracts the BGP messages from a pcap or pcapng file. TCP streams on any port are reassembled and
// searched for the BGP marker, so a capture may start in the middle of a session or have gaps.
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

  /// Called when part of a stream cannot be read, if the stream has already carried a BGP message.
  std::function<void(const TcpDirection& flow, std::string_view cause)> gap;
};

/// Returns true if the first four octets are a pcap or pcapng magic number.
bool is_capture(ByteView start);

Result<> read_capture(ByteView file, const CaptureListener& listener);

}  // namespace segue::decoder
