// What a worker has executed: a log for each LP type while that can be undone, and how far it got.
#pragma once

#include <algorithm>
#include <array>
#include <tuple>

#include <warpkit/worker/history/input_log.hpp>
#include <warpkit/worker/history/state_log.hpp>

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
  using Base = std::conditional_t<Replays<typename Record<Config, Lp>::Keeper>,
                                  InputLog<Config, Lp>, StateLog<Config, Lp>>;

  template <class TheLp>
  struct LogOf : Base<TheLp> {
    using Lp = TheLp;
    explicit LogOf(const Neighbours& near) : Base<Lp>(near.arena, near.setting, near.payloads) {}
  };

  template <class Lp>
  using ToleratesGaps = mp::mp_bool<Base<Lp>::tolerates_gaps>;

 public:
  /// Whether events that cannot be undone may run without a log.
  static constexpr bool can_skip =
      !Config::speculates || (!Config::parks && !Config::marks && !Config::lazy &&
                              mp::mp_all_of<Types, ToleratesGaps>::value);

  /// A place in every log.
  using Position = std::array<std::uint64_t, mp::mp_size<Types>::value>;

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
  [[nodiscard]] std::size_t uncommitted_bytes() const {
    return sum([](const auto& log) { return log.uncommitted_bytes(); });
  }
  [[nodiscard]] std::size_t bytes() const {
    return sum([](const auto& log) { return log.bytes(); });
  }

  /// These two only grow, and start anywhere.
  [[nodiscard]] std::size_t written_entries() const {
    return sum([](const auto& log) { return log.end(); });
  }
  [[nodiscard]] std::size_t written_bytes() const {
    return sum([](const auto& log) { return log.written_bytes(); });
  }

  [[nodiscard]] bool has_checkpoints() const {
    return sum([](const auto& log) { return std::size_t{log.has_checkpoints()}; }) > 0;
  }

  [[nodiscard]] Position end() const {
    return std::apply([](const auto&... log) { return Position{log.end()...}; }, logs_);
  }

  [[nodiscard]] bool is_committed(const Position& position) const {
    std::size_t type = 0;
    return sum([&](const auto& log) {
             return std::size_t{log.first_uncommitted() < position[type++]};
           }) == 0;
  }

  /// After each GVT round, with what an event takes.
  void review(double event_seconds) {
    constexpr double late_seconds = 50e-9;  // to be put in its place, and be run alone
    late_cost_ = event_seconds > 0 ? late_seconds / event_seconds : 0;
    for_each_log([&](auto& log) { log.review(event_seconds); });
  }

  /// Frees the copies that no rollback can need.
  void shed() {
    for_each_log([](auto& log) { log.shed(); });
  }

  /// Commits what precedes `bound`. `visit(entry)` sees the handled events if `Each`.
  template <bool Each>
  void commit(const Key& bound, auto& lp_table, const auto& visit) {
    floor_ = std::max(floor_, bound);
    Key newest = latest_;
    for_each_log([&](auto& log) {
      log.template commit<Each>(bound, lp_table, [&](const auto& entry) {
        const Key& key = entry.event.key;
        if (key.time > newest.time || (key.time == newest.time && key.tie > newest.tie)) {
          newest.time = key.time;
          newest.tie = key.tie;
        }
        visit(entry);
      });
    });
    latest_ = newest;
  }

  /// An event is being handled for good.
  void handling(const Key& key) {
    unlogged_.time = key.time;
    unlogged_.tie = key.tie;
  }

  /// Call when LPs arrive, whose safe events may be earlier than those that have run here.
  void expect_earlier() { latest_ = latest(); }

  /// Events up to this time and tie were committed in windows.
  void committed_through(const Key& key) { latest_ = std::max(latest_, key); }

  /// The time and tie of the latest event committed.
  [[nodiscard]] Key latest() const { return std::max(latest_, unlogged_); }

  /// Nothing before this is undone.
  [[nodiscard]] const Key& floor() const { return floor_; }
  void begin_at(const Key& frontier) { floor_ = frontier; }

  /// What late events and rollbacks have cost beyond the events undone, in events.
  [[nodiscard]] double overhead() const { return overhead_; }
  void count_late() { overhead_ += late_cost_; }
  void add(const Effort& effort) { overhead_ += effort.events; }

  std::vector<std::uint64_t> undoing;  ///< the entries of the rollback in progress, newest first

 private:
  template <class... Lp>
  History([[maybe_unused]] const Neighbours& near, mp::mp_list<Lp...> /*types*/)
      : logs_((static_cast<void>(Type<Lp>{}), near)...) {}

  [[nodiscard]] std::size_t sum(const auto& of) const {
    std::size_t total = 0;
    mp::tuple_for_each(logs_, [&](const auto& log) { total += of(log); });
    return total;
  }

  Key unlogged_ = Key::at(0);
  mp::mp_rename<mp::mp_transform<LogOf, Types>, std::tuple> logs_;
  Key latest_ = Key::at(0);
  Key floor_ = Key::at(0);
  double overhead_ = 0;
  double late_cost_ = 0;
};

}  // namespace warpkit::detail
