// Encodes and decodes the bodies of the classifier's commands, for codec.cpp. Each get() returns
// false if a value is out of range.
#pragma once

#include "lib/ring/commands.hpp"

namespace segue::ring {

void put(Writer& out, const Prefix& prefix);
bool get(Reader& in, Prefix& prefix);

void put(Writer& out, const StageRule& command);
bool get(Reader& in, StageRule& command);

void put(Writer& out, const PutClassifier& command);
bool get(Reader& in, PutClassifier& command);

}  // namespace segue::ring
