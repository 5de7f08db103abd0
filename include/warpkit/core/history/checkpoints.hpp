// Copies of LPs, freed oldest first. One that owns memory is assigned to a freed copy where there
// is one, whose containers then need not allocate.
#pragma once

#include <deque>
#include <memory>

#include <warpkit/checkpoint/full.hpp>
#include <warpkit/model/environment.hpp>
#include <warpkit/storage/arena.hpp>

namespace warpkit::detail {

template <class Lp>
class Checkpoints {
 public:
  struct Copy {
    SystemState<Lp> core;
    std::size_t owned;
    Lp state;
  };

  explicit Checkpoints(Arena& arena) : pool_(&arena.pool(sizeof(Copy))) {}
  Checkpoints(const Checkpoints&) = delete;
  Checkpoints& operator=(const Checkpoints&) = delete;
  ~Checkpoints() {
    for (Copy* copy : live_) std::destroy_at(copy);
    shed();
  }

  [[nodiscard]] std::size_t size() const { return live_.size(); }
  [[nodiscard]] std::size_t owned_bytes() const { return owned_; }

  static void assign(Lp& to, const Lp& from) {
    if constexpr (Recyclable<Lp> || std::is_trivially_copy_assignable_v<Lp>) {
      to = from;
    } else {
      to = Lp(from);
    }
  }

  Copy& add(const SystemState<Lp>& core, const Lp& state) {
    if (spares_.empty()) {
      spares_.reserve(1);
      spares_.push_back(new (pool_->take()) Copy{core, 0, Lp(state)});
    } else {
      spares_.back()->core = core;
      assign(spares_.back()->state, state);
    }
    Copy& copy = *live_.emplace_back(spares_.back());
    spares_.pop_back();
    owned_ -= copy.owned;
    owned_ += copy.owned = weigher_.weigh(copy.state);
    return copy;
  }

  void drop_oldest(std::size_t count) {
    for (; count > 0; --count, live_.pop_front()) drop(live_.front());
  }

  void drop_newest() {
    drop(live_.back());
    live_.pop_back();
  }

  void shed() {
    for (; !spares_.empty(); spares_.pop_back()) destroy(spares_.back());
  }

 private:
  /// One in 64 is let go, so that the capacity of one large LP does not spread to all copies.
  void drop(Copy* copy) {
    if (!Recyclable<Lp> || ++dropped_ % 64 == 0) return destroy(copy);
    spares_.push_back(copy);
  }

  void destroy(Copy* copy) {
    owned_ -= copy->owned;
    std::destroy_at(copy);
    pool_->give(copy);
  }

  Pool* pool_;
  std::deque<Copy*> live_;
  Vector<Copy*> spares_;
  CopyWeigher<Lp> weigher_;
  std::size_t owned_ = 0;  ///< by the live copies and the spares
  unsigned dropped_ = 0;
};

}  // namespace warpkit::detail
