// Every exchange starts with the same small reduction. A rank that has failed joins the next one to say so, which
// ends all ranks in good order wherever they are.
#include <mpi.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <numeric>

#include "host/cli/world.hpp"

namespace switchfleet {
namespace {

struct Message {
  std::array<double, 30> sums{};
  double highest = -HUGE_VAL;
  Failure failure{INT_MAX, 0};
};

// NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature.
void combine(void* from, void* into, int* count, MPI_Datatype* /*type*/) {
  for (int i = 0; i != *count; ++i) {
    const Message& other = static_cast<Message*>(from)[i];
    Message& own = static_cast<Message*>(into)[i];
    for (size_t k = 0; k != own.sums.size(); ++k) own.sums[k] += other.sums[k];
    own.highest = std::max(own.highest, other.highest);
    if (other.failure.rank < own.failure.rank) own.failure = other.failure;
  }
}

class MpiWorld final : public World {
 public:
  MpiWorld() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_size(MPI_COMM_WORLD, &count_);
    MPI_Comm_rank(MPI_COMM_WORLD, &index_);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &index_on_machine_);
    MPI_Comm_free(&machine);
    MPI_Type_contiguous(sizeof(Message), MPI_BYTE, &message_);
    MPI_Type_commit(&message_);
    MPI_Op_create(combine, 1, &combine_);
  }
  ~MpiWorld() override {
    MPI_Op_free(&combine_);
    MPI_Type_free(&message_);
    MPI_Finalize();
  }

  [[nodiscard]] int count() const override { return count_; }
  [[nodiscard]] int index() const override { return index_; }
  [[nodiscard]] int index_on_machine() const override { return index_on_machine_; }

  void add_up(std::span<double> values) override {
    Message own;
    const size_t count = std::min(values.size(), own.sums.size());
    std::copy_n(values.begin(), count, own.sums.begin());
    std::copy_n(exchange(own).sums.begin(), count, values.begin());
    if (const std::span rest = values.subspan(count); !rest.empty())
      MPI_Allreduce(MPI_IN_PLACE, rest.data(), static_cast<int>(rest.size()), MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  }
  double highest(double value) override { return exchange({.highest = value}).highest; }

  std::vector<std::byte> join_bytes(std::span<const std::byte> own, bool first_only) override {
    exchange({});
    const auto size = static_cast<int>(own.size());
    std::vector<int> sizes(count_), starts(count_);
    MPI_Allgather(&size, 1, MPI_INT, sizes.data(), 1, MPI_INT, MPI_COMM_WORLD);
    std::exclusive_scan(sizes.begin(), sizes.end(), starts.begin(), 0);
    std::vector<std::byte> all(first_only && index_ != 0 ? 0 : starts.back() + sizes.back());
    if (first_only) {
      MPI_Gatherv(own.data(), size, MPI_BYTE, all.data(), sizes.data(), starts.data(), MPI_BYTE, 0, MPI_COMM_WORLD);
    } else {
      MPI_Allgatherv(own.data(), size, MPI_BYTE, all.data(), sizes.data(), starts.data(), MPI_BYTE, MPI_COMM_WORLD);
    }
    return all;
  }

  std::optional<Failure> conclude(int code) override {
    if (!failure_) reduce({.failure = {code != 0 ? index_ : INT_MAX, code}});
    return failure_;
  }

 private:
  Message reduce(Message message) {
    MPI_Allreduce(MPI_IN_PLACE, &message, 1, message_, combine_, MPI_COMM_WORLD);
    if (message.failure.rank != INT_MAX) failure_ = message.failure;
    return message;
  }

  Message exchange(const Message& own) {
    const Message all = reduce(own);
    if (failure_) throw OtherRankFailed{};
    return all;
  }

  int count_ = 1;
  int index_ = 0;
  int index_on_machine_ = 0;
  MPI_Datatype message_ = MPI_DATATYPE_NULL;
  MPI_Op combine_ = MPI_OP_NULL;
  std::optional<Failure> failure_;
};

}  // namespace

std::unique_ptr<World> join_mpi() { return std::make_unique<MpiWorld>(); }

}  // namespace switchfleet
