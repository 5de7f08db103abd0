// What a worker has executed: a log for each LP type while that can be undone.
#pragma once

#include <algorithm>
#include <tuple>

#include <warpkit/core/history/input_log.hpp>
#include <warpkit/core/history/state_log.hpp>
#include <warpkit/kernel/kernel.hpp>

namespace warpkit::detail {

template <class Config, class = std::conditional_t<Config::speculates,
                                                   typename Config::Model::Types, mp::mp_list<>>>
class History;

template <class Config, class... Logged>
class History<Config, mp::mp_list<Logged...>> {
  template <class Lp>
  using Base = std::conditional_t<UsesInputLog<typename Record<Config, Lp>::Keeper>,
                                  InputLog<Config, Lp>, StateLog<Config, Lp>>;

  template <class TheLp>
  struct LogOf : Base<TheLp> {
    using Lp = TheLp;
    explicit LogOf(Kernel& kernel)
        : Base<Lp>(kernel.arena, kernel.setting,
                   static_cast<PayloadsOf<Config>&>(kernel.payloads())) {}
    std::uint64_t mark = 0;
  };

 public:
  /// Whether events that cannot be undone may run without a log.
  static constexpr bool can_skip =
      !Config::speculates ||
      (Config::plain_order && !Config::lazy && (Base<Logged>::allows_unlogged_events && ...));

  explicit History([[maybe_unused]] Kernel& kernel)
      : logs_((static_cast<void>(Type<Logged>{}), kernel)...) {}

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
    return sum([](const auto& log) { return log.has_checkpoints(); }) > 0;
  }

  /// Notes where each log ends.
  void mark() {
    for_each_log([](auto& log) { log.mark = log.end(); });
  }
  [[nodiscard]] bool is_mark_committed() const {
    return sum([](const auto& log) { return log.first_uncommitted() < log.mark; }) == 0;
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

  Vector<std::uint64_t> undoing;  ///< the entries of the rollback in progress, newest first

 private:
  [[nodiscard]] std::size_t sum([[maybe_unused]] const auto& of) const {
    return (std::size_t{0} + ... + of(std::get<LogOf<Logged>>(logs_)));
  }

  std::tuple<LogOf<Logged>...> logs_;
};

}  // namespace warpkit::detail
