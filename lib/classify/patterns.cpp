#include "lib/classify/patterns.hpp"

#include <hs.h>

#include <cstdlib>

#include "lib/base/format.hpp"

namespace segue {
namespace {

std::string expression_of(const Pattern& pattern) {
  const bool is_a_name = pattern.subject == Pattern::Subject::host;
  if (!is_a_name) return pattern.text;
  std::string expression = "^";
  for (const unsigned char each : pattern.text)
    expression += each == '*' ? ".*" : fmt::format("\\x{:02x}", each);
  return expression + "\\z";
}

unsigned flags_of(const Pattern& pattern) {
  const unsigned for_a_name = HS_FLAG_CASELESS | HS_FLAG_ALLOWEMPTY;
  return HS_FLAG_SINGLEMATCH | HS_FLAG_DOTALL |
         (pattern.subject == Pattern::Subject::host ? for_a_name : 0);
}

std::string take_error_message(hs_compile_error_t* error) {
  std::string reason = error->message;
  hs_free_compile_error(error);
  return reason;
}

}  // namespace

std::vector<PatternError> check_patterns(std::span<const NumberedPattern> patterns) {
  std::vector<PatternError> errors;
  for (const auto& [number, pattern] : patterns) {
    hs_expr_info_t* details = nullptr;
    hs_compile_error_t* error = nullptr;
    if (hs_expression_info(expression_of(pattern).c_str(), flags_of(pattern), &details, &error) !=
        HS_SUCCESS) {
      errors.push_back({number, take_error_message(error)});
    } else if (details->min_width == 0 && pattern.subject == Pattern::Subject::payload) {
      errors.push_back({number, "It matches where there are no octets at all."});
    }
    std::free(details);
  }
  if (errors.empty())
    Patterns::compile(patterns).or_else(
        [&](const PatternError& error) { errors.push_back(error); });
  return errors;
}

tl::expected<Patterns, PatternError> Patterns::compile(std::span<const NumberedPattern> patterns) {
  Patterns compiled;
  for (const auto subject : {Pattern::Subject::payload, Pattern::Subject::host}) {
    std::vector<std::string> expressions;
    std::vector<unsigned> flags;
    std::vector<unsigned> numbers;
    for (const auto& [number, pattern] : patterns) {
      if (pattern.subject != subject) continue;
      expressions.push_back(expression_of(pattern));
      flags.push_back(flags_of(pattern));
      numbers.push_back(number);
    }
    if (numbers.empty()) continue;
    std::vector<const char*> pointers(expressions.size());
    std::ranges::transform(expressions, pointers.begin(), &std::string::c_str);
    hs_database_t* database = nullptr;
    hs_compile_error_t* error = nullptr;
    if (hs_compile_multi(pointers.data(), flags.data(), numbers.data(),
                         static_cast<unsigned>(numbers.size()), HS_MODE_BLOCK, nullptr, &database,
                         &error) != HS_SUCCESS) {
      const unsigned number = numbers[std::max(error->expression, 0)];
      return tl::unexpected(PatternError{number, take_error_message(error)});
    }
    compiled.databases_[raw(subject)].reset(database, hs_free_database);
  }
  return compiled;
}

Patterns::Scratch Patterns::make_scratch() const {
  hs_scratch_t* scratch = nullptr;
  for (const auto& database : databases_) {
    if (database && hs_alloc_scratch(database.get(), &scratch) != HS_SUCCESS)
      throw std::bad_alloc();
  }
  return {scratch, hs_free_scratch};
}

void Patterns::scan(Pattern::Subject subject, ByteView octets, const Scratch& scratch,
                    void* context, Handler handler) const {
  hs_scan(databases_[raw(subject)].get(), reinterpret_cast<const char*>(octets.data()),
          static_cast<unsigned>(octets.size()), 0, scratch.get(), handler, context);
}

}  // namespace segue
