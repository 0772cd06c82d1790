// What the solvers of the core problem (see core.hpp) are given, and what they give back.
#pragma once

#include <vector>

#include "host/search/budget.hpp"
#include "kernels/common/select/knapsack_table.hpp"

namespace switchfleet {

struct CoreOption {
  Index group;  ///< A group's options lie together.
  double loss;  ///< Not negative.
  double change;
};

struct CoreAnswer {
  CoreScore score;
  double floor = 0;  ///< No set of the options that keeps the range costs less.
  std::vector<Index> picks;
};

/// Budget::on_first_rank, for a search that gives a CoreAnswer.
template <class Search>
CoreAnswer answer_on_first_rank(Budget& budget, const Search& search) {
  CoreAnswer answer;
  answer.picks = budget.on_first_rank([&](Budget& own) { return (answer = search(own)).picks; });
  std::vector figures{std::pair{answer.score, answer.floor}};
  budget.ranks().join(figures);
  std::tie(answer.score, answer.floor) = figures.front();
  return answer;
}

}  // namespace switchfleet
