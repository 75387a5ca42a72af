// The one thing that a control process leaves for the next: the dynamic binding SIDs that a hash
// does not give. The file is text. Its first line has the version, and its last says `end`.
#pragma once

#include "control/policy/bindings.hpp"
#include "lib/base/file.hpp"

namespace segue::control {

class BindingFile {
 public:
  /// It stays open, so that a process that has given up its privileges can still write it.
  static Result<BindingFile> open(const std::string& path);

  /// Empty if the file was, or was of another version or torn.
  const Bindings::Displaced& content() const { return content_; }

  /// Does nothing if that is the content already.
  Result<> save(const Bindings::Displaced& displaced);

 private:
  BindingFile(Descriptor file, Bindings::Displaced content)
      : file_(std::move(file)), content_(std::move(content)) {}

  Descriptor file_;
  Bindings::Displaced content_;
};

}  // namespace segue::control
