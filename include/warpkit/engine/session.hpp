// The part of a simulation that does not depend on the model: its network, and keeping the ranks in
// step. Whatever fails on one rank is thrown on all, and ends the simulation for good.
#pragma once

#include <algorithm>
#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/engine/budget.hpp>
#include <warpkit/engine/outputs.hpp>
#include <warpkit/summary.hpp>

namespace warpkit::detail {

class Session {
 public:
  [[gnu::cold]] explicit Session(std::unique_ptr<Network> network)
      : network_(std::move(network)), failures_(layout().local()) {}

  [[nodiscard]] const Layout& layout() const { return network_->layout(); }
  Network& network() { return *network_; }

  [[gnu::cold]] void require_sound() const {
    if (!failure_.empty()) throw Error("the simulation cannot go on after its error: " + failure_);
  }

  /// Collective. Steps every local worker until it is done.
  [[gnu::cold]] void drive(const std::function<Step(WorkerId)>& step) {
    together([&] {
      network_->drive([&](WorkerId worker) {
        try {
          return step(worker);
        } catch (...) {
          failures_[worker - layout().first()] = std::current_exception();
          return Step::failed;
        }
      });
      for (const std::exception_ptr& failure : failures_) {
        if (failure) std::rethrow_exception(failure);
      }
    });
  }

  /// Collective. Runs `action` here; if it threw on any rank, throws on all and ends the
  /// simulation.
  [[gnu::cold]] void together(const std::function<void()>& action) {
    try {
      attempt(action);
    } catch (const Error& error) {
      failure_ = error.what();
      throw;
    }
  }

  /// As `together`, for an action whose failure leaves the simulation whole.
  [[gnu::cold]] void attempt(const std::function<void()>& action) {
    Bytes mine;
    std::exception_ptr exception;
    try {
      action();
    } catch (...) {
      exception = std::current_exception();
      put(mine, current_cause());
    }
    for (const Bytes& bytes : network_->exchange(mine)) {
      ByteReader in(bytes.view());
      if (!bytes.empty()) raise(get<std::string>(in), exception);
    }
  }

  /// Collective. Throws on all ranks unless they give the same facts, each a name and a value.
  [[gnu::cold]] void require_agreement(
      const std::vector<std::pair<std::string, std::string>>& facts) {
    if (layout().ranks == 1) return;
    Bytes mine;
    for (const auto& fact : facts) put(mine, fact.second);
    const std::vector<Bytes> all = network_->exchange(mine);
    for (std::size_t rank = 1; rank < all.size(); ++rank) {
      ByteReader first(all[0].view());
      ByteReader other(all[rank].view());
      for (const auto& fact : facts) {
        const auto expected = get<std::string>(first);
        const auto found = get<std::string>(other);
        if (expected == found) continue;
        throw Error(text("the ranks disagree on ", fact.first, ": rank 0 has ", expected,
                         ", but rank ", rank, " has ", found, "."));
      }
    }
  }

  /// Throws an Error with the message, and with the model's own exception nested in it if any.
  [[gnu::cold]] [[noreturn]] static void raise(const std::string& message,
                                               const std::exception_ptr& exception) {
    if (!exception) throw Error(message);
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
  std::vector<std::exception_ptr> failures_;  ///< by local worker
  std::string failure_;
};

/// What a worker has to say at the end of a run.
struct Account {
  Counters counters;
  std::uint64_t pending = 0;
  Stamp latest = 0;
  double seconds = 0;
};

/// Fills in the summary's counters from `summary.workers`, and from those before a snapshot.
[[gnu::cold]] inline void total_up(Summary& summary, const Counters& earlier) {
  Counters total = earlier;
  std::uint64_t process_bytes = 0;
  for (std::size_t worker = 0; worker < summary.workers.size(); ++worker) {
    const Counters& each = summary.workers[worker];
    for (const auto member :
         {&Counters::executed_events, &Counters::undone_events, &Counters::rollbacks,
          &Counters::multi_events, &Counters::remote_events, &Counters::anti_events,
          &Counters::held_events, &Counters::annihilated_events, &Counters::messages,
          &Counters::bytes, &Counters::migrations}) {
      total.*member += each.*member;
    }
    total.gvt_rounds = earlier.gvt_rounds + each.gvt_rounds;
    total.reductions = earlier.reductions + each.reductions;
    total.gvt_lag += each.gvt_lag / static_cast<double>(summary.workers.size());
    total.idle_seconds += each.idle_seconds;
    process_bytes = (worker % summary.layout.threads == 0 ? 0 : process_bytes) + each.peak_bytes;
    total.peak_bytes = std::max(total.peak_bytes, process_bytes);
  }
  static_cast<Counters&>(summary) = total;
  summary.committed_events = total.executed_events - total.undone_events;
}

/// The network of sync::Sequential: no thread, and nobody to talk to.
class LoneNetwork final : public Network {
 public:
  [[nodiscard]] const Layout& layout() const override { return layout_; }
  Link& link(WorkerId /*worker*/) override { throw Error("sync::Sequential has no network."); }
  std::vector<Bytes> exchange(const Bytes& mine) override { return {mine}; }

  void drive(const Stepper& step) override {
    while (step(0) < Step::done) {
    }
  }

 private:
  Layout layout_;
};

}  // namespace warpkit::detail
