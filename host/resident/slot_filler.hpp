// A SlotFiller fills buffers that have an entry for each slot. It fills them all in one pass, on all threads, since
// fetching a node's values takes longer than storing them.
#pragma once

#include <functional>
#include <memory>

#include "host/support/parallel.hpp"
#include "kernels/buffer.hpp"

namespace switchfleet {

class SlotFiller {
 public:
  SlotFiller(const Backend& backend, std::span<const Index> node_of_slot, int threads)
      : is_host_(backend.is_host()), node_of_slot_(node_of_slot), threads_(threads) {}

  /// Each node's slot is to get value(node), and the others `padding`. Returns the buffer's data.
  template <class T, class Value>
  T* add(Buffer<T>& buffer, const std::type_identity_t<T>& padding, Value value) {
    T* to = buffer.resize(node_of_slot_.size());
    if (!is_host_) {
      const auto staged = std::make_shared<std::vector<T>>(buffer.size());
      to = staged->data();
      uploads_.emplace_back([&buffer, staged] { buffer.write(0, *staged); });
    }
    fills_.emplace_back([=, nodes = node_of_slot_](Piece piece) {
      for (size_t slot = piece.first; slot != piece.last; ++slot)
        to[slot] = nodes[slot] != kNoIndex ? static_cast<T>(value(nodes[slot])) : padding;
    });
    return buffer.data();
  }

  void fill() const {
    constexpr size_t kSlotsWorthAThread = 16384;
    constexpr size_t kNodesInCache = 512;
    in_pieces(node_of_slot_.size(), kSlotsWorthAThread, threads_, [&](Piece piece) {
      for (size_t first = piece.first; first < piece.last; first += kNodesInCache) {
        for (const auto& fill : fills_) fill({first, std::min(first + kNodesInCache, piece.last), piece.thread});
      }
    });
    for (const auto& upload : uploads_) upload();
  }

 private:
  bool is_host_;
  std::span<const Index> node_of_slot_;
  int threads_;
  std::vector<std::function<void(Piece)>> fills_;
  std::vector<std::function<void()>> uploads_;
};

}  // namespace switchfleet
