// Puts payloads into events and takes them out. A small, trivially copyable one lies in the event;
// any other lies in a pooled box that exactly one copy of the event owns.
#pragma once

#include <cstring>
#include <memory>
#include <new>
#include <utility>

#include <boost/intrusive/list.hpp>

#include <warpkit/model/types.hpp>
#include <warpkit/storage/arena.hpp>
#include <warpkit/storage/event.hpp>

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
      usage_->other += box->heap_bytes;
      new (event.payload.data()) Box<E>*(box);
    } else if constexpr (!std::is_empty_v<E>) {
      new (event.payload.data()) E(payload);
    }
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

  void destroy(const Event& event) {
    with_box(event, [&]<class E>(Type<E>) {
      Box<E>& gone = box<E>(event);
      usage_->other -= gone.heap_bytes;
      store<E>().live.erase(store<E>().live.iterator_to(gone));
      std::destroy_at(&gone);
      store<E>().pool->give(&gone);
    });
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
        : value(std::forward<Given>(given)), heap_bytes(heap_bytes_of(value)) {}
    E value;
    std::size_t heap_bytes;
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
    boost::intrusive::list<Box<E>, boost::intrusive::constant_time_size<false>> live;
  };

  template <class E>
  Store<E>& store() {
    return std::get<Store<E>>(stores_);
  }

  template <class E>
  static Box<E>& box(const Event& event) {
    return **std::launder(reinterpret_cast<Box<E>* const*>(event.payload.data()));
  }

  Usage* usage_;
  mp::mp_rename<mp::mp_transform<Store, Boxed>, std::tuple> stores_;
};

}  // namespace warpkit::detail
