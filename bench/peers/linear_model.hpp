#pragma once

#include <Eigen/Sparse>

#include "switchfleet/fleet.hpp"

namespace switchfleet::bench {

/// With y = x - middle and all OFF: y' = A y + forcing, and the penalty rate is y'W y.
struct LinearModel {
  explicit LinearModel(const Fleet& fleet) : size(static_cast<Eigen::Index>(fleet.units.size())) {
    std::vector<Eigen::Triplet<double>> entries;
    Eigen::VectorXd middle(size);
    for (int i = 0; i != size; ++i) {
      const Unit& unit = fleet.units[i];
      entries.emplace_back(i, i, -unit.leak_per_h);
      middle[i] = (unit.low_c + unit.high_c) / 2;
      start[i] = unit.temp_c - middle[i];
      forcing[i] = unit.leak_per_h * unit.ambient_c;
      weight[i] = 2 * unit.weight;
      cooling[i] = unit.cooling_c_per_h;
    }
    for (const Link& link : fleet.links) {
      for (const auto& [i, j, rate] :
           {std::tuple{link.from, link.to, link.rate_per_h}, {link.to, link.from, link.rate_back_per_h}}) {
        entries.emplace_back(i, j, rate);
        entries.emplace_back(i, i, -rate);
      }
    }
    a.setFromTriplets(entries.begin(), entries.end());
    transposed = a.transpose();
    forcing += a * middle;
  }

  Eigen::Index size;
  Eigen::SparseMatrix<double, Eigen::RowMajor> a{size, size}, transposed;
  Eigen::VectorXd start{size}, forcing{size}, weight{size}, cooling{size};
};

}  // namespace switchfleet::bench
