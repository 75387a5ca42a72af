// The only state that the control process saves across a restart: the dynamic binding SIDs that
// cannot be derived again from a hash of the policy's key. The file is text. Its first line gives
// the version, and its last line is `end`.
#pragma once

#include "control/policy/bindings.hpp"
#include "lib/base/file.hpp"

namespace segue::control {

class BindingFile {
 public:
  /// The file stays open, so that the process can still write it after dropping its privileges.
  static Result<BindingFile> open(const std::string& path);

  /// Empty if the file was empty, incomplete, or of another version.
  const Bindings::Displaced& content() const { return content_; }

  /// Does nothing if the content is unchanged.
  Result<> save(const Bindings::Displaced& displaced);

 private:
  BindingFile(Descriptor file, Bindings::Displaced content)
      : file_(std::move(file)), content_(std::move(content)) {}

  Descriptor file_;
  Bindings::Displaced content_;
};

}  // namespace segue::control
