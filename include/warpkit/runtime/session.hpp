// Keeps the ranks in step. Whatever fails on one rank is thrown on all.
#pragma once

#include <exception>
#include <memory>
#include <string>
#include <utility>

#include <warpkit/base/function_ref.hpp>
#include <warpkit/transport/network.hpp>

namespace warpkit::detail {

inline Vector<ByteReader> readers_of(const Vector<Bytes>& all) {
  return {all.size(), [&](std::size_t rank) { return ByteReader(all[rank].view()); }};
}

class Session {
 public:
  explicit Session(std::unique_ptr<Network> network)
      : network_(std::move(network)), failures_(layout().local()) {}

  [[nodiscard]] const Layout& layout() const { return network_->layout(); }
  Network& network() { return *network_; }

  [[gnu::cold, gnu::noinline]] void require_sound() const {
    if (!sound_) throw_error("the simulation cannot go on after its error: ", failure_);
  }

  /// Collective. Steps every local worker until it is done.
  [[gnu::cold, gnu::noinline]] void drive(FunctionRef<Step(WorkerId)> step) {
    together([&] {
      network_->drive([&, first = layout().first()](WorkerId worker) {
        Step outcome = Step::failed;
        failures_[worker - first].attempt([&] { outcome = step(worker); });
        return outcome;
      });
      for (const FirstFailure& failure : failures_) failure.rethrow();
    });
  }

  /// Collective. Calls `action(index)` once on the thread of each local worker.
  [[gnu::cold]] void on_each_worker(FunctionRef<void(std::size_t)> action) {
    drive([&](WorkerId worker) {
      action(worker - layout().first());
      return Step::done;
    });
  }

  /// Collective. Runs `action` here; if it threw on any rank, throws on all and ends the
  /// simulation.
  [[gnu::cold, gnu::noinline]] void together(FunctionRef<void()> action) {
    try {
      attempt(action);
    } catch (...) {
      sound_ = false;
      failure_ = current_cause();
      throw;
    }
  }

  /// As `together`, for an action whose failure leaves the simulation whole.
  [[gnu::cold, gnu::noinline]] void attempt(FunctionRef<void()> action) {
    Bytes mine;
    std::exception_ptr exception;
    try {
      action();
    } catch (...) {
      exception = std::current_exception();
      put(mine, current_cause());
    }
    if (!any(exception != nullptr)) return;
    for (const Bytes& bytes : network_->exchange(mine)) {
      if (!bytes.empty()) raise(decode<std::string>(bytes), exception);
    }
  }

  /// Collective. Over all ranks. The values are compared as signed numbers.
  [[gnu::cold, gnu::noinline]] std::uint64_t greatest(std::uint64_t mine) {
    if (layout().ranks == 1) return mine;
    return static_cast<std::uint64_t>(network_->greatest({static_cast<std::int64_t>(mine)})[0]);
  }

  /// Collective. Likewise. Inverting the bits reverses the order.
  std::uint64_t least(std::uint64_t mine) { return ~greatest(~mine); }

  /// Collective. Whether it holds on any rank.
  bool any(bool condition) { return greatest(condition ? 1 : 0) != 0; }

  /// Collective. The ranks' values, merged in rank order by `earlier.merge(later)`, which
  /// associates. If that throws anywhere, all ranks throw.
  template <class T>
  [[gnu::cold]] T combine(T mine) {
    if (layout().ranks == 1) return mine;
    Bytes bytes;
    attempt([&] { put(bytes, mine); });
    const auto merge = [](T& earlier, const T& later) { earlier.merge(later); };
    return decode<T>(network_->broadcast(network_->funnel(std::move(bytes), merge_as<T>(merge))));
  }

  /// Collective. Rank 0's value.
  template <class T>
  [[gnu::cold]] T of_rank_0(const T& mine) {
    return decode<T>(network_->broadcast(encode(mine)));
  }

  /// Collective. Every rank's values, in rank order.
  template <class T>
  [[gnu::cold]] Vector<T> gather(Vector<T> values) {
    if (layout().ranks == 1) return values;
    Vector<T> all;
    for (const Bytes& bytes : network_->exchange(encode(values)))
      all.append(decode<Vector<T>>(bytes));
    return all;
  }

  /// Collective. On rank 0, every rank's bytes in a row.
  [[gnu::cold, gnu::noinline]] Bytes concatenate(Bytes mine) {
    return network_->funnel(
        std::move(mine), [](Bytes& earlier, const Bytes& later) { earlier.append(later.view()); });
  }

  /// Collective. Throws on all ranks unless they give the same value.
  [[gnu::cold, gnu::noinline]] void require_agreement(const char* subject,
                                                      const std::string& value) {
    if (layout().ranks == 1) return;
    std::uint64_t hash = 0xcbf29ce484222325;  // FNV-1a
    for (const char letter : value)
      hash = (hash ^ static_cast<unsigned char>(letter)) * 0x100000001b3;
    const auto signed_hash = static_cast<std::int64_t>(hash);
    const Vector<std::int64_t> extremes = network_->greatest({signed_hash, ~signed_hash});
    if (extremes[0] == ~extremes[1]) return;
    const Vector<Bytes> all = network_->exchange(encode(value));
    const auto first = decode<std::string>(all[0]);
    for (std::size_t rank = 1; rank < all.size(); ++rank) {
      if (const auto other = decode<std::string>(all[rank]); other != first) {
        throw_error("the ranks disagree on ", subject, ": rank 0 has ", first, ", but rank ", rank,
                    " has ", other, ".");
      }
    }
  }

  /// Throws an Error with the message, and with the model's own exception nested in it if any.
  [[noreturn, gnu::cold, gnu::noinline]] static void raise(const std::string& message,
                                                           const std::exception_ptr& exception) {
    if (!exception) throw_error(message);
    try {
      std::rethrow_exception(exception);
    } catch (const Error& error) {
      if (message == error.what()) throw;
      std::throw_with_nested(Error(message));
    } catch (...) {
      std::throw_with_nested(Error(message));
    }
  }

 private:
  std::unique_ptr<Network> network_;
  Vector<FirstFailure> failures_;  ///< by local worker
  bool sound_ = true;
  std::string failure_;
};

}  // namespace warpkit::detail
