// Merges bytes of any length towards rank 0, up a binomial tree. MPI's own reductions need equal
// lengths.
#pragma once

#include <mpi.h>

#include <algorithm>

#include <warpkit/transport/mpi/communicator.hpp>
#include <warpkit/transport/network.hpp>

namespace warpkit::detail {

class Funnel {
 public:
  /// Collective. It has a communicator of its own, since the wire receives from anyone.
  explicit Funnel(const Communicator& ranks) : ranks_(Communicator::duplicate(ranks.handle())) {
    ranks_.together([&] { landing_.extend(piece); });
  }

  /// Collective. A rank that fails still takes and sends its messages; then all throw.
  Bytes run(Bytes mine, Merge merge) {
    FirstFailure failure;
    for (std::uint32_t bit = 1; bit < ranks_.size(); bit *= 2) {
      if ((ranks_.rank() & bit) != 0) {
        if (failure.exception) mine.clear();
        send(ranks_.rank() - bit, mine, failure.exception ? Tag::failed : Tag::last);
        break;
      }
      if (ranks_.rank() + bit >= ranks_.size()) continue;
      Bytes later;
      Tag tag = Tag::more;
      while (tag == Tag::more) {
        const auto part = receive(ranks_.rank() + bit, tag);
        failure.attempt([&] { later.append(part); });
      }
      if (tag == Tag::last) failure.attempt([&] { merge(mine, later); });
    }
    ranks_.together([&] { failure.rethrow(); });
    return mine;
  }

 private:
  enum class Tag { more, last, failed };
  static constexpr std::size_t piece = std::size_t{1} << 16U;

  void send(std::uint32_t rank, Bytes& bytes, Tag ending) const {
    for (std::size_t at = 0; at == 0 || at < bytes.size(); at += piece) {
      const std::size_t left = bytes.size() - at;
      mpi_await(MPI_Isend, bytes.data() + at, static_cast<int>(std::min(piece, left)), MPI_BYTE,
                static_cast<int>(rank), static_cast<int>(left > piece ? Tag::more : ending),
                ranks_.handle());
    }
  }

  std::span<const std::byte> receive(std::uint32_t rank, Tag& tag) {
    const MPI_Status status =
        mpi_await(MPI_Irecv, landing_.data(), static_cast<int>(piece), MPI_BYTE,
                  static_cast<int>(rank), MPI_ANY_TAG, ranks_.handle());
    const int count = mpi_call<int>(MPI_Get_count, &status, MPI_BYTE);
    tag = static_cast<Tag>(status.MPI_TAG);
    return landing_.view().first(static_cast<std::size_t>(count));
  }

  Communicator ranks_;
  Bytes landing_;
};

}  // namespace warpkit::detail
