// Codecs for the sub-TLVs that contain further sub-TLVs. A decoder reads the sub-TLV's value and
// adds to the path. An encoder writes the value, without the type and length.
#pragma once

#include "control/bgp/sr_policy/tunnel.hpp"

namespace segue::bgp {

Result<> decode_segment_list(Reader& in, const CodePoints& code_points, DecodedPath& out);
void encode_segment_list(const SegmentList& list, const CodePoints& code_points, Writer& out);

Result<> decode_constituent(Reader& in, const CodePoints& code_points, DecodedPath& out);
void encode_constituent(const Constituent& constituent, const CodePoints& code_points, Writer& out);

SidStructure read_structure(Reader& in);
void write_structure(const SidStructure& structure, Writer& out);

}  // namespace segue::bgp
