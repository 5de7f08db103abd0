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
#include <warpkit/transport/threads/backoff.hpp>

namespace warpkit::detail {

[[noreturn]] inline void throw_mpi_error(int code) {
  std::array<char, MPI_MAX_ERROR_STRING> words{};
  int length = 0;
  MPI_Error_string(code, words.data(), &length);
  throw Error(
      text("MPI failed: ", std::string_view(words.data(), static_cast<std::size_t>(length))));
}

/// A duplicate inherits the host's error handler, which may be one that returns.
inline void check_mpi(int code) {
  if (code != MPI_SUCCESS) [[unlikely]]
    throw_mpi_error(code);
}

inline bool mpi_initialized() {
  int flag = 0;
  MPI_Initialized(&flag);
  return flag != 0;
}

inline bool mpi_finalized() {
  int flag = 0;
  MPI_Finalized(&flag);
  return flag != 0;
}

inline bool mpi_complete(MPI_Request& request, MPI_Status* status = MPI_STATUS_IGNORE) {
  int flag = 0;
  check_mpi(MPI_Test(&request, &flag, status));
  return flag != 0;
}

/// MPI's own waits spin, which starves the rank that is awaited when cores are short.
template <class Condition>
void wait_until(const Condition& condition) {
  for (Backoff backoff(true); !condition();) backoff.wait();
}

class Communicator {
 public:
  /// Collective.
  static Communicator duplicate(MPI_Comm original) {
    MPI_Comm copy = MPI_COMM_NULL;
    check_mpi(MPI_Comm_dup(original, &copy));
    return Communicator(copy);
  }

  /// Collective. The ranks that share this machine.
  [[nodiscard]] Communicator node() const {
    MPI_Comm part = MPI_COMM_NULL;
    check_mpi(MPI_Comm_split_type(handle_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &part));
    return Communicator(part);
  }

  Communicator(Communicator&& other) noexcept
      : handle_(std::exchange(other.handle_, MPI_COMM_NULL)),
        rank_(other.rank_),
        size_(other.size_) {}
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;
  Communicator& operator=(Communicator&&) = delete;

  /// A simulation on `main`'s stack often outlives the host's MPI_Finalize.
  ~Communicator() {
    if (handle_ != MPI_COMM_NULL && !mpi_finalized()) MPI_Comm_free(&handle_);
  }

  [[nodiscard]] MPI_Comm handle() const { return handle_; }
  [[nodiscard]] std::uint32_t rank() const { return static_cast<std::uint32_t>(rank_); }
  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(size_); }

  /// Collective, by element. Signed, since common MPIs get MIN and MAX of unsigned types wrong.
  [[nodiscard]] Vector<std::int64_t> combine(Vector<std::int64_t> values, MPI_Op operation) const {
    finish([&](MPI_Request* request) {
      return MPI_Iallreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()),
                            MPI_INT64_T, operation, handle_, request);
    });
    return values;
  }

  [[nodiscard]] std::int64_t least(std::int64_t value) const {
    return combine({value}, MPI_MIN)[0];
  }
  [[nodiscard]] std::int64_t greatest(std::int64_t value) const {
    return combine({value}, MPI_MAX)[0];
  }

  /// Collective. Runs `attempt`; if it throws on any rank, all throw the lowest such rank's cause.
  template <class Attempt>
  void together(const Attempt& attempt) const {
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
    throw Error(cause);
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
      finish([&](MPI_Request* request) {
        return MPI_Ibcast(bytes.data() + at, static_cast<int>(std::min(most, size - at)), MPI_BYTE,
                          0, handle_, request);
      });
    }
    return bytes;
  }

  /// Collective. Counts and displacements are `int`, so the bytes move in rounds of `most`.
  [[nodiscard]] Vector<Bytes> exchange(const Bytes& mine, std::size_t most = 1U << 26U) const {
    Vector<std::uint64_t> sizes(size());
    const std::uint64_t my_size = mine.size();
    finish([&](MPI_Request* request) {
      return MPI_Iallgather(&my_size, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, handle_,
                            request);
    });
    std::size_t left = 0;
    for (const std::uint64_t bytes : sizes) left += bytes;

    Vector<Bytes> all(size());
    Bytes round;
    const auto reserve = [&] {
      round.extend(std::min(left, most));
      for (std::size_t from = 0; from < all.size(); ++from) {
        all[from].extend(sizes[from]);
        all[from].clear();
      }
    };
    make_room(left, reserve);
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

  template <class Start>
  static void finish(const Start& start) {
    MPI_Request request = MPI_REQUEST_NULL;
    check_mpi(start(&request));
    wait_until([&] { return mpi_complete(request); });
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
    finish([&](MPI_Request* request) {
      return MPI_Iallgatherv(rest, counts[rank()], MPI_BYTE, buffer, counts.data(), offsets.data(),
                             MPI_BYTE, handle_, request);
    });
    for (std::size_t from = 0; from < all.size(); ++from) {
      all[from].append({buffer + offsets[from], static_cast<std::size_t>(counts[from])});
    }
    return used;
  }

  MPI_Comm handle_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace warpkit::detail
