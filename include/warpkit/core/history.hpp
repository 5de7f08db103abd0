// What a worker has executed: a log for each LP type while that can be undone.
#pragma once

#include <algorithm>
#include <tuple>

#include <warpkit/core/history/input_log.hpp>
#include <warpkit/core/history/state_log.hpp>
#include <warpkit/kernel/kernel.hpp>

namespace warpkit::detail {

template <class Config>
class History {
  using Model = typename Config::Model;
  using Boxes = Payloads<Model, typename Config::Event>;
  using Types = std::conditional_t<Config::speculates, typename Model::Types, mp::mp_list<>>;

  struct Neighbours {
    Arena& arena;
    const Setting& setting;
    Boxes& payloads;
  };

  template <class Lp>
  using Base = std::conditional_t<UsesInputLog<typename Record<Config, Lp>::Keeper>,
                                  InputLog<Config, Lp>, StateLog<Config, Lp>>;

  template <class TheLp>
  struct LogOf : Base<TheLp> {
    using Lp = TheLp;
    explicit LogOf(const Neighbours& near) : Base<Lp>(near.arena, near.setting, near.payloads) {}
    std::uint64_t mark = 0;
  };

  template <class Lp>
  using AllowsUnloggedEvents = mp::mp_bool<Base<Lp>::allows_unlogged_events>;

 public:
  /// Whether events that cannot be undone may run without a log.
  static constexpr bool can_skip =
      !Config::speculates ||
      (Config::plain_order && !Config::lazy && mp::mp_all_of<Types, AllowsUnloggedEvents>::value);

  History(Arena& arena, const Setting& setting, Boxes& payloads)
      : History({arena, setting, payloads}, Types{}) {}

  template <class Lp>
  LogOf<Lp>& log() {
    return std::get<LogOf<Lp>>(logs_);
  }

  void for_each_log(const auto& visit) { mp::tuple_for_each(logs_, visit); }

  [[nodiscard]] std::size_t uncommitted() const {
    return sum([](const auto& log) { return log.uncommitted(); });
  }
  [[nodiscard]] std::size_t bytes() const {
    return sum([](const auto& log) { return log.bytes(); });
  }

  [[nodiscard]] LogTotals totals() const {
    return {uncommitted(), sum([](const auto& log) { return log.uncommitted_bytes(); }),
            sum([](const auto& log) { return log.end(); }),
            sum([](const auto& log) { return log.written_bytes(); })};
  }

  [[nodiscard]] bool has_checkpoints() const {
    return sum([](const auto& log) { return std::size_t{log.has_checkpoints()}; }) > 0;
  }

  /// Notes where each log ends.
  void mark() {
    for_each_log([](auto& log) { log.mark = log.end(); });
  }
  [[nodiscard]] bool is_mark_committed() const {
    return sum([](const auto& log) { return std::size_t{log.first_uncommitted() < log.mark}; }) ==
           0;
  }

  /// Call after each GVT round, with the time that one event takes to execute.
  void end_epochs_if_due(double event_seconds) {
    constexpr double late_seconds = 50e-9;  // to be put in its place, and be run alone
    late_cost_ = event_seconds > 0 ? late_seconds / event_seconds : 0;
    for_each_log([&](auto& log) { log.end_epochs_if_due(event_seconds); });
  }

  /// Frees the copies that no rollback can need.
  void shed() {
    for_each_log([](auto& log) { log.shed(); });
  }

  /// Commits what precedes `bound`. `visit(entry)` sees the handled events if `Each`.
  template <bool Each>
  void commit(const Key& bound, auto& kernel, const auto& visit) {
    kernel.clocks.commit_bound = std::max(kernel.clocks.commit_bound, bound);
    Key newest = kernel.clocks.committed;
    for_each_log([&](auto& log) {
      log.template commit<Each>(bound, kernel, [&](const auto& entry) {
        const Key& key = entry.event.key;
        if (key.time > newest.time || (key.time == newest.time && key.tie > newest.tie)) {
          newest.time = key.time;
          newest.tie = key.tie;
        }
        visit(entry);
      });
    });
    kernel.clocks.committed = newest;
  }

  /// What an event costs beyond its execution if it arrives late, in events.
  [[nodiscard]] double late_cost() const { return late_cost_; }

  Vector<std::uint64_t> undoing;  ///< the entries of the rollback in progress, newest first

 private:
  template <class... Lp>
  History([[maybe_unused]] const Neighbours& near, mp::mp_list<Lp...> /*types*/)
      : logs_((static_cast<void>(Type<Lp>{}), near)...) {}

  [[nodiscard]] std::size_t sum(const auto& of) const {
    std::size_t total = 0;
    mp::tuple_for_each(logs_, [&](const auto& log) { total += of(log); });
    return total;
  }

  mp::mp_rename<mp::mp_transform<LogOf, Types>, std::tuple> logs_;
  double late_cost_ = 0;
};

}  // namespace warpkit::detail
