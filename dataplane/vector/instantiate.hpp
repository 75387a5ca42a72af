// Compiles the stages for one instruction set.
#pragma once

#include "dataplane/classify/rule_block_search.hpp"
#include "dataplane/pipeline/rewrite.hpp"
#include "dataplane/pipeline/route.hpp"
#include "dataplane/pipeline/steer.hpp"
#include "dataplane/pipeline/untag.hpp"
#include "dataplane/srv6_endpoint/endpoint.hpp"

namespace segue::dataplane {

template <typename Lanes>
constexpr VectorStages vector_stages(decltype(VectorStages::parse) parse) {
  return {.untag = Untagger<Lanes>::untag,
          .parse = parse,
          .route = Router<Lanes>::route,
          .search_rules = RuleBlockSearch<Lanes>::search,
          .end_segments = Endpoint<Lanes>::end_segments,
          .steer = Steerer<Lanes>::steer,
          .rewrite = Rewriter<Lanes>::rewrite};
}

}  // namespace segue::dataplane
