// Compiles and matches the classifier's payload and host-name patterns. This header hides
// Hyperscan, which does the work.
#pragma once

#include <tl/expected.hpp>

#include <memory>
#include <span>

#include "lib/base/utility.hpp"
#include "lib/classify/rule.hpp"

struct hs_database;
struct hs_scratch;

namespace segue {

struct NumberedPattern {
  unsigned number;
  Pattern pattern;
};

struct PatternError {
  unsigned number;
  std::string reason;
};

/// Returns an error for each invalid pattern. If each is valid alone, the patterns are also
/// compiled together, which can still fail.
std::vector<PatternError> check_patterns(std::span<const NumberedPattern> patterns);

class Patterns {
 public:
  /// Hyperscan's working memory. Each thread needs its own, made by the Patterns that it scans
  /// with.
  using Scratch = std::unique_ptr<hs_scratch, int (*)(hs_scratch*)>;

  static tl::expected<Patterns, PatternError> compile(std::span<const NumberedPattern> patterns);

  bool has(Pattern::Subject subject) const { return databases_[raw(subject)] != nullptr; }

  /// Throws std::bad_alloc if memory runs out.
  Scratch make_scratch() const;

  /// Calls `visit` once with the number of each pattern that matches. has(subject) must be true.
  template <typename Visit>
  void scan(Pattern::Subject subject, ByteView octets, const Scratch& scratch, Visit visit) const {
    scan(subject, octets, scratch, &visit,
         [](unsigned number, unsigned long long, unsigned long long, unsigned, void* context) {
           (*static_cast<Visit*>(context))(number);
           return 0;
         });
  }

 private:
  using Handler = int (*)(unsigned, unsigned long long, unsigned long long, unsigned, void*);

  void scan(Pattern::Subject subject, ByteView octets, const Scratch& scratch, void* context,
            Handler handler) const;

  std::array<std::shared_ptr<hs_database>, 2> databases_;  ///< Indexed by Pattern::Subject.
};

}  // namespace segue
