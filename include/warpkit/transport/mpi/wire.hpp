// Messages of any size between ranks, in order, with nothing left outstanding after `drain`.
//
// A message travels as pieces, of which the last has the message's kind as its tag. A few receives
// for any source and tag stay posted. MPI matches them in the order of posting and keeps each
// sender's order, so a poll need only test the oldest.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>

#include <warpkit/transport/mpi/communicator.hpp>
#include <warpkit/transport/threads/packet_queue.hpp>

namespace warpkit::detail {

class Wire {
 public:
  enum class Kind { unfinished, packet, tally, credit, alarm };

  Wire(const Communicator& communicator, std::uint32_t threads, BufferMeter& meter)
      : handle_(communicator.handle()), threads_(threads), meter_(meter) {
    receives_.fill(MPI_REQUEST_NULL);
    landing_.extend(posted * long_piece);
  }

  Wire(const Wire&) = delete;
  Wire& operator=(const Wire&) = delete;

  /// Receives are still posted only if MPI itself failed in `drain`.
  ~Wire() {
    if (listening_ && !mpi_finalized()) stop_listening();
  }

  /// Posts the receives. Only between this and `drain` does anything arrive.
  void listen() {
    oldest_ = 0;
    for (std::size_t slot = 0; slot < posted; ++slot) post(slot);
    listening_ = true;
  }

  /// Takes the bytes, and leaves an empty buffer in their place.
  void send(std::uint32_t rank, Kind kind, Bytes& bytes) {
    const std::size_t size = bytes.size();
    const std::size_t piece = size <= 8 * eager_piece ? eager_piece : long_piece;
    Departure& departure = free_departure();
    departure.requests.reserve(size / piece + 1);  // half a message must never leave
    departure.bytes.swap(bytes);
    meter_.change(departure.bytes.capacity(), bytes.capacity());
    bytes.clear();
    for (std::size_t at = 0; at == 0 || at < size; at += piece) {
      const Kind tag = size - at <= piece ? kind : Kind::unfinished;
      check_mpi(MPI_Isend(departure.bytes.data() + at, static_cast<int>(std::min(piece, size - at)),
                          MPI_BYTE, static_cast<int>(rank), static_cast<int>(tag), handle_,
                          &departure.requests.emplace_back(MPI_REQUEST_NULL)));
      ++balance_;
    }
  }

  /// Calls `deliver(rank, kind, Bytes&)` for each message that has arrived. It may swap the bytes.
  void poll(const auto& deliver) {
    // The bound keeps a busy network from holding one worker here.
    for (std::size_t turn = 0; listening_ && turn < 8 * posted; ++turn) {
      if (receives_[oldest_] == MPI_REQUEST_NULL) {
        post(oldest_);
        oldest_ = (oldest_ + 1) % posted;
      }
      MPI_Status status;
      if (!mpi_complete(receives_[oldest_], &status)) return;
      --balance_;
      if (!garbled_) accept(status, deliver);
    }
  }

  /// Collective, after the last `send`. Sends cannot be cancelled, so the ranks go on receiving
  /// until as many pieces have come as have left. `deliver` must not send.
  void drain(const auto& deliver) {
    const auto receive = [&] {
      try {
        poll(deliver);
      } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch)
        // The remaining pieces are now counted and dropped; `garbled` tells the caller.
      }
    };
    for (std::int64_t travelling = 1; travelling != 0;) {
      travelling = balance_;
      auto counting = mpi_call<MPI_Request>(MPI_Iallreduce, MPI_IN_PLACE, &travelling, 1,
                                            MPI_INT64_T, MPI_SUM, handle_);
      wait_until([&] { return receive(), mpi_complete(counting); });
    }
    wait_until([&] {
      return std::ranges::all_of(departures_, [this](Departure& each) { return gone(each); });
    });
    stop_listening();
  }

  /// Whether a message was lost to an exception. Nothing is delivered after that.
  [[nodiscard]] bool garbled() const { return garbled_; }

 private:
  /// Under Open MPI's limit of 4 KiB for eager sends in shared memory. A longer piece waits for a
  /// handshake, and so for a poll at each end; only bulk is worth that.
  static constexpr std::size_t eager_piece = 3968;
  static constexpr std::size_t long_piece = std::size_t{1} << 16U;
  static constexpr std::size_t posted = 8;
  static constexpr std::size_t largest_spare = std::size_t{1} << 18U;

  struct Departure {
    Bytes bytes;
    Vector<MPI_Request> requests;
  };

  bool gone(Departure& departure) {
    while (!departure.requests.empty()) {
      if (!mpi_complete(departure.requests.back())) return false;
      departure.requests.pop_back();
    }
    // All departures together keep as much for each thread as one queue may.
    const std::size_t most =
        std::min(largest_spare, meter_.spare_limit() * threads_ / departures_.size());
    if (departure.bytes.capacity() > most) [[unlikely]] {
      meter_.change(0, departure.bytes.capacity());
      departure.bytes = Bytes();
    }
    return true;
  }

  Departure& free_departure() {
    for (std::size_t tried = 0; tried < departures_.size(); ++tried) {
      if (++next_departure_ == departures_.size()) next_departure_ = 0;
      if (gone(departures_[next_departure_])) return departures_[next_departure_];
    }
    const std::size_t first_new = departures_.size();
    departures_.resize(2 * first_new);
    next_departure_ = first_new;
    return departures_[first_new];
  }

  void post(std::size_t slot) {
    check_mpi(MPI_Irecv(landing_.data() + slot * long_piece, static_cast<int>(long_piece), MPI_BYTE,
                        MPI_ANY_SOURCE, MPI_ANY_TAG, handle_, &receives_[slot]));
  }

  void stop_listening() {
    listening_ = false;
    for (MPI_Request& request : receives_) {
      if (request == MPI_REQUEST_NULL) continue;
      MPI_Cancel(&request);
      MPI_Wait(&request, MPI_STATUS_IGNORE);
    }
  }

  void accept(const MPI_Status& status, const auto& deliver) {
    garbled_ = true;  // until the end is reached without an exception
    const int count = mpi_call<int>(MPI_Get_count, &status, MPI_BYTE);
    const auto rank = static_cast<std::uint32_t>(status.MPI_SOURCE);
    const auto kind = static_cast<Kind>(status.MPI_TAG);
    const auto begun =
        kind == Kind::unfinished ? assembly_.try_emplace(rank).first : assembly_.find(rank);
    Bytes& message = begun != assembly_.end() ? begun->second : whole_;
    message.append(landing_.view().subspan(oldest_ * long_piece, static_cast<std::size_t>(count)));
    if (kind != Kind::unfinished) {
      deliver(rank, kind, message);
      message.clear();
      if (begun != assembly_.end()) assembly_.erase(begun);
    }
    garbled_ = false;
  }

  MPI_Comm handle_;
  std::uint32_t threads_;
  BufferMeter::Writer meter_;
  Vector<Departure> departures_{4};
  std::size_t next_departure_ = 0;
  std::int64_t balance_ = 0;  ///< pieces sent less received
  std::array<MPI_Request, posted> receives_{};
  std::size_t oldest_ = 0;
  Bytes landing_;                            ///< the receives' buffers
  std::map<std::uint32_t, Bytes> assembly_;  ///< by rank, the pieces of an unfinished message
  Bytes whole_;                              ///< a message of one piece
  bool listening_ = false;
  bool garbled_ = false;
};

}  // namespace warpkit::detail
