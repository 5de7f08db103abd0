// A naive simulator of the random model, written from the definition of the order alone: a std::map
// of events, from which a cancelled timer is erased. It shares no code with the engine.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <sstream>
#include <tuple>
#include <variant>

#include <warpkit/conformance/trial.hpp>

namespace reference {

namespace fuzz = warpkit::detail::fuzz;
using warpkit::LpId;

/// Time, depth, priority, sender, the sender's count of sends.
using Order = std::tuple<double, int, int, LpId, std::uint64_t>;
using Timer = std::optional<Order>;

class Simulator {
 public:
  explicit Simulator(const fuzz::Trial& trial) : shape_(trial.shape) {
    for (LpId id = 0; id < shape_.lps; ++id)
      lps_.push_back({{}, warpkit::Random(trial.options.seed, id)});
    for (id_ = 0; id_ < shape_.lps; ++id_) lps_[id_].node.start(*this);
    for (const double end : trial.ends) run_until(end);
  }

  /// Each LP's history, and what the LPs printed.
  [[nodiscard]] fuzz::Transcript transcript() const {
    fuzz::Transcript transcript{{}, output_};
    for (const Lp& lp : lps_) transcript.histories.push_back(lp.node.history);
    return transcript;
  }

  // The context:
  [[nodiscard]] LpId id() const { return id_; }
  [[nodiscard]] LpId count() const { return shape_.lps; }
  [[nodiscard]] LpId sender() const { return std::get<3>(current_); }
  [[nodiscard]] double now() const { return std::max(std::get<0>(current_), lps_[id_].clock); }
  [[nodiscard]] const fuzz::Shape& shared() const { return shape_; }
  warpkit::Random& random() { return lps_[id_].random; }
  void elapse(double delay) { lps_[id_].clock = now() + delay; }
  void print(const auto&... parts) { output_ += warpkit::detail::text(parts...); }
  Timer set_timer(double delay, fuzz::Alarm alarm) { return send(id_, delay, alarm); }
  bool cancel(Timer& timer) { return timer && pending_.erase(*std::exchange(timer, {})) == 1; }

  void stop(double delay) {
    if (delay > 0) {
      stops_.insert(now() + delay);
    } else {
      stop_now_ = true;
    }
  }

  template <class E>
  Order send(LpId to, double delay, E event) {
    const double time = now() + delay;
    const int depth = time > std::get<0>(current_) ? 0 : std::get<1>(current_) + 1;
    const Order order{time, depth, std::same_as<E, fuzz::Alarm> ? -1 : 0, id_, lps_[id_].sends++};
    pending_[order] = {to, event};
    return order;
  }

 private:
  struct Lp {
    fuzz::Node<fuzz::InheritsCheckpoint, Timer> node;
    warpkit::Random random;
    std::uint64_t sends = 0;
    double clock = 0;
  };

  void run_until(double end) {
    for (stop_now_ = false; !stop_now_;) {
      const double next = pending_.empty() ? end : std::get<0>(pending_.begin()->first);
      if (!stops_.empty() && *stops_.begin() <= next && *stops_.begin() < end) {
        stops_.erase(stops_.begin());
        return;
      }
      if (next >= end) return;
      const auto entry = pending_.extract(pending_.begin());
      current_ = entry.key();
      id_ = entry.mapped().first;
      std::visit([&](const auto& event) { lps_[id_].node.handle(event, *this); },
                 entry.mapped().second);
    }
  }

  fuzz::Shape shape_;
  std::vector<Lp> lps_;
  std::map<Order, std::pair<LpId, std::variant<fuzz::Ping, fuzz::Letter, fuzz::Alarm>>> pending_;
  std::set<double> stops_;
  bool stop_now_ = false;
  Order current_{};
  LpId id_ = 0;
  std::string output_;
};

}  // namespace reference
