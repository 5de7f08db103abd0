// A private duplicate of the host's communicator, and the collectives used outside a run.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include <warpkit/base/error.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/serial/serializer.hpp>
#include <warpkit/transport/network.hpp>
#include <warpkit/transport/threads/thread_pool.hpp>

namespace warpkit::detail {

[[noreturn]] inline void throw_mpi_error(int code) {
  std::array<char, MPI_MAX_ERROR_STRING> words{};
  int length = 0;
  MPI_Error_string(code, words.data(), &length);
  throw_error("MPI failed: ", std::string_view(words.data(), static_cast<std::size_t>(length)));
}

/// A duplicate inherits the host's error handler, which may be one that returns.
inline void check_mpi(int code) {
  if (code != MPI_SUCCESS) [[unlikely]]
    throw_mpi_error(code);
}

/// Calls an MPI function whose last parameter points to its result, and returns that.
template <class Result>
Result mpi_call(const auto& function, auto... arguments) {
  Result result{};
  check_mpi(function(arguments..., &result));
  return result;
}

inline bool mpi_initialized() { return mpi_call<int>(MPI_Initialized) != 0; }
inline bool mpi_finalized() { return mpi_call<int>(MPI_Finalized) != 0; }

inline bool mpi_complete(MPI_Request& request, MPI_Status* status = MPI_STATUS_IGNORE) {
  int flag = 0;
  check_mpi(MPI_Test(&request, &flag, status));
  return flag != 0;
}

/// MPI's own waits spin, which starves the rank that is awaited when cores are short.
void wait_until(const auto& condition) {
  for (Backoff backoff(true); !condition();) backoff.wait();
}

/// As `mpi_call` for a function that makes a request, and waits for that to complete.
MPI_Status mpi_await(const auto& function, auto... arguments) {
  auto request = mpi_call<MPI_Request>(function, arguments...);
  MPI_Status status;
  wait_until([&] { return mpi_complete(request, &status); });
  return status;
}

class Communicator {
 public:
  /// Collective.
  static Communicator duplicate(MPI_Comm original) {
    return Communicator(mpi_call<MPI_Comm>(MPI_Comm_dup, original));
  }

  /// Collective. The ranks that share this machine.
  [[nodiscard]] Communicator node() const {
    return Communicator(
        mpi_call<MPI_Comm>(MPI_Comm_split_type, handle_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL));
  }

  Communicator(Communicator&& other) noexcept
      : handle_(std::exchange(other.handle_, MPI_COMM_NULL)),
        rank_(other.rank_),
        size_(other.size_) {}

  /// A simulation on `main`'s stack often outlives the host's MPI_Finalize.
  ~Communicator() {
    if (handle_ != MPI_COMM_NULL && !mpi_finalized()) MPI_Comm_free(&handle_);
  }

  [[nodiscard]] MPI_Comm handle() const { return handle_; }
  [[nodiscard]] std::uint32_t rank() const { return static_cast<std::uint32_t>(rank_); }
  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(size_); }

  /// Collective, by element. Signed, since common MPIs get MIN and MAX of unsigned types wrong.
  [[nodiscard]] Vector<std::int64_t> combine(Vector<std::int64_t> values, MPI_Op operation) const {
    mpi_await(MPI_Iallreduce, MPI_IN_PLACE, values.data(), static_cast<int>(values.size()),
              MPI_INT64_T, operation, handle_);
    return values;
  }

  [[nodiscard]] std::int64_t least(std::int64_t value) const {
    return combine({value}, MPI_MIN)[0];
  }
  [[nodiscard]] std::int64_t greatest(std::int64_t value) const {
    return combine({value}, MPI_MAX)[0];
  }

  /// Collective. Runs `attempt`; if it throws on any rank, all throw the lowest such rank's cause.
  void together(const auto& attempt) const {
    std::string cause;
    try {
      attempt();
    } catch (...) {
      cause = text("rank ", rank_, ": ", current_cause());
    }
    const auto first = static_cast<int>(least(cause.empty() ? size_ : rank_));
    if (first == size_) return;
    const auto length = static_cast<int>(greatest(first == rank_ ? std::ssize(cause) : 0));
    cause.resize(static_cast<std::size_t>(length));
    check_mpi(MPI_Bcast(cause.data(), length, MPI_CHAR, first, handle_));
    throw_error(cause);
  }

  /// Collective. Rank 0's bytes.
  [[nodiscard]] Bytes broadcast(Bytes bytes) const {
    constexpr std::size_t most = 1U << 30U;
    const auto size = static_cast<std::size_t>(
        greatest(rank_ == 0 ? static_cast<std::int64_t>(bytes.size()) : 0));
    make_room(size, [&] {
      if (rank_ == 0) return;
      bytes.clear();
      bytes.extend(size);
    });
    for (std::size_t at = 0; at < size; at += most) {
      mpi_await(MPI_Ibcast, bytes.data() + at, static_cast<int>(std::min(most, size - at)),
                MPI_BYTE, 0, handle_);
    }
    return bytes;
  }

  /// Collective. Counts and displacements are `int`, so the bytes move in rounds of `most`.
  [[nodiscard]] Vector<Bytes> exchange(const Bytes& mine, std::size_t most = 1U << 26U) const {
    Vector<std::uint64_t> sizes(size());
    const std::uint64_t my_size = mine.size();
    mpi_await(MPI_Iallgather, &my_size, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, handle_);
    std::size_t left = 0;
    for (const std::uint64_t bytes : sizes) left += bytes;

    Vector<Bytes> all(size());
    Bytes round;
    make_room(left, [&] {
      round.extend(std::min(left, most));
      for (std::size_t from = 0; from < all.size(); ++from) {
        all[from].extend(sizes[from]);
        all[from].clear();
      }
    });
    while (left != 0) left -= exchange_round(mine, sizes, most, round.data(), all);
    return all;
  }

 private:
  explicit Communicator(MPI_Comm handle) : handle_(handle) {
    MPI_Comm_rank(handle_, &rank_);
    MPI_Comm_size(handle_, &size_);
  }

  /// A rank that has no room for a large result must not leave the others waiting for it.
  void make_room(std::size_t bytes, const auto& reserve) const {
    bytes > (1U << 16U) ? together(reserve) : reserve();
  }

  std::size_t exchange_round(const Bytes& mine, const Vector<std::uint64_t>& sizes,
                             std::size_t most, std::byte* buffer, Vector<Bytes>& all) const {
    Vector<int> counts;
    Vector<int> offsets;
    std::size_t used = 0;
    for (std::size_t from = 0; from < all.size(); ++from) {
      const std::size_t count = std::min<std::size_t>(sizes[from] - all[from].size(), most - used);
      counts.push_back(static_cast<int>(count));
      offsets.push_back(static_cast<int>(used));
      used += count;
    }
    const std::byte* rest = mine.view().subspan(all[rank()].size()).data();
    mpi_await(MPI_Iallgatherv, rest, counts[rank()], MPI_BYTE, buffer, counts.data(),
              offsets.data(), MPI_BYTE, handle_);
    for (std::size_t from = 0; from < all.size(); ++from) {
      all[from].append({buffer + offsets[from], static_cast<std::size_t>(counts[from])});
    }
    return used;
  }

  MPI_Comm handle_;
  int rank_ = 0;
  int size_ = 1;
};

/// Merges bytes of any length towards rank 0, up a binomial tree. MPI's own reductions need equal
/// lengths.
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
