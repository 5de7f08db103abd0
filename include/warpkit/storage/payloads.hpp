// Puts payloads into events and takes them out. A small, trivially copyable one lies in the event;
// any other lies in a pooled box that one copy of the event owns, unless that is shared.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <utility>

#include <boost/intrusive/list.hpp>

#include <warpkit/model/types.hpp>
#include <warpkit/storage/arena.hpp>
#include <warpkit/storage/event.hpp>
#include <warpkit/storage/heap_weight.hpp>

namespace warpkit::detail {

template <class Model, class Event>
class Payloads {
  template <class E>
  using IsBoxed = mp::mp_bool<!Inline<E>>;
  using Boxed = mp::mp_copy_if<typename Model::EventTypes, IsBoxed>;

 public:
  static constexpr bool any_boxed = !mp::mp_empty<Boxed>::value;

  explicit Payloads(Arena& arena) : usage_(&arena.usage()) {
    mp::mp_for_each<mp::mp_transform<Type, Boxed>>(
        [&]<class E>(Type<E>) { store<E>().pool = &arena.pool(sizeof(Box<E>)); });
  }

  template <class Given>
  void construct(Event& event, Given&& payload) {
    using E = std::remove_cvref_t<Given>;
    if constexpr (!Inline<E>) {
      Store<E>& boxes = store<E>();
      void* block = boxes.pool->take();
      Box<E>* box = nullptr;
      try {
        box = new (block) Box<E>(std::in_place, std::forward<Given>(payload));
      } catch (...) {
        boxes.pool->give(block);
        throw;
      }
      boxes.live.push_back(*box);
      usage_->other += box->weight.bytes;
      boxes.hiding += box->weight.hidden ? 1 : 0;
      made_ += sizeof(Box<E>) + weight_of(*box);
      new (event.payload.data()) Box<E>*(box);
    } else {
      embed(event, payload);
    }
  }

  /// As `construct`, for a payload that needs no box.
  template <Inline E>
  static void embed([[maybe_unused]] Event& event, [[maybe_unused]] const E& payload) {
    if constexpr (!std::is_empty_v<E>) new (event.payload.data()) E(payload);
  }

  /// Lets one more copy of the event own its box, which lasts until each has been destroyed.
  static void share(const Event& event) {
    with_box(event, [&]<class E>(Type<E>) { ++box<E>(event).owners; });
  }

  template <class E>
  static decltype(auto) get(const Event& event) {
    if constexpr (!Inline<E>) {
      return std::as_const(box<E>(event).value);
    } else if constexpr (std::is_empty_v<E>) {
      return E{};
    } else {
      return *std::launder(reinterpret_cast<const E*>(event.payload.data()));
    }
  }

  void destroy(const Event& event) { remove<true>(event); }
  /// After `release`.
  void discard(const Event& event) { remove<false>(event); }

  /// Returns a copy of the event that has taken its payload over, in a box of `other`.
  Event move_to(Payloads& other, const Event& event) {
    Event moved = event;
    if (&other == this) return moved;
    with_box(event, [&]<class E>(Type<E>) { other.construct(moved, release<E>(event)); });
    discard(event);
    return moved;
  }

  /// What a boxed payload owns; and that with its box.
  template <class E>
  std::size_t owned_bytes(const Event& event) {
    return weight_of(box<E>(event));
  }
  template <class E>
  std::size_t bytes(const Event& event) {
    return sizeof(Box<E>) + owned_bytes<E>(event);
  }

  /// Of all boxes ever made.
  [[nodiscard]] std::size_t bytes_made() const { return made_; }

  /// An estimate of what the payloads own that cannot be walked.
  [[nodiscard]] std::size_t hidden_bytes() const {
    std::size_t bytes = 0;
    mp::tuple_for_each(stores_,
                       [&](const auto& boxes) { bytes += boxes.hiding * boxes.hidden.usual(); });
    return bytes;
  }

  /// Calls `visit(Type<E>)` if the event's payload, an `E`, lies in a box.
  template <class Visit>
  static void with_box([[maybe_unused]] const Event& event, [[maybe_unused]] Visit&& visit) {
    if constexpr (any_boxed) {
      Model::with_kind(event.kind(), [&]<class Lp, class E>(Kind<Lp, E>) {
        if constexpr (!Inline<E>) visit(Type<E>{});
      });
    }
  }

  /// A boxed payload, to move from before the event is destroyed.
  template <class E>
  static E&& release(const Event& event) {
    return std::move(box<E>(event).value);
  }

 private:
  using Hook =
      boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::normal_link>>;

  template <class E>
  struct Box : Hook {
    static_assert(alignof(E) <= cache_line, "An event can be aligned to 64 bytes at most.");

    template <class Given>
    Box(std::in_place_t /*tag*/, Given&& given)
        : value(std::forward<Given>(given)), weight(HeapWeight::of(value)) {}
    E value;
    HeapWeight weight;
    std::uint32_t owners = 1;
  };

  /// Lists its boxes, so that none leaks wherever its event was when a run failed.
  template <class E>
  struct Store {
    Store() = default;
    Store(const Store&) = delete;
    Store& operator=(const Store&) = delete;
    ~Store() {
      live.clear_and_dispose([](Box<E>* box) { std::destroy_at(box); });
    }
    Pool* pool = nullptr;
    std::size_t hiding = 0;  ///< boxes whose weight is not known
    HiddenWeight hidden;
    boost::intrusive::list<Box<E>, boost::intrusive::constant_time_size<false>> live;
  };

  template <class E>
  std::size_t weight_of(const Box<E>& box) {
    return box.weight.bytes + (box.weight.hidden ? store<E>().hidden.usual() : 0);
  }

  template <bool Whole>
  void remove(const Event& event) {
    with_box(event, [&]<class E>(Type<E>) {
      Box<E>& gone = box<E>(event);
      if (--gone.owners > 0) return;
      Store<E>& boxes = store<E>();
      usage_->other -= gone.weight.bytes;
      boxes.hiding -= gone.weight.hidden ? 1 : 0;
      boxes.live.erase(boxes.live.iterator_to(gone));
      if (Whole && gone.weight.hidden && boxes.hidden.due()) {
        boxes.hidden.measure([&] { std::destroy_at(&gone); });
      } else {
        std::destroy_at(&gone);
      }
      boxes.pool->give(&gone);
    });
  }

  template <class E>
  Store<E>& store() {
    return std::get<Store<E>>(stores_);
  }

  template <class E>
  static Box<E>& box(const Event& event) {
    return **std::launder(reinterpret_cast<Box<E>* const*>(event.payload.data()));
  }

  Usage* usage_;
  std::size_t made_ = 0;
  mp::mp_rename<mp::mp_transform<Store, Boxed>, std::tuple> stores_;
};

}  // namespace warpkit::detail
