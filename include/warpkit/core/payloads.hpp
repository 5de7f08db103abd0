// Puts payloads into events and takes them out. A small, trivially copyable one lies in the event;
// any other lies in a pooled box that one copy of the event owns, unless that is shared.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <utility>

#include <boost/intrusive/list.hpp>

#include <warpkit/kernel/boxes.hpp>
#include <warpkit/model/types.hpp>
#include <warpkit/storage/heap_weight.hpp>

namespace warpkit::detail {

template <class Model, class Event>
class Payloads final : public Boxes {
  template <class E>
  using IsBoxed = mp::mp_bool<!Inline<E>>;
  using Boxed = mp::mp_copy_if<typename Model::EventTypes, IsBoxed>;

 public:
  static constexpr bool any_boxed = !mp::mp_empty<Boxed>::value;

  explicit Payloads(Arena& arena)
      : Boxes(any_boxed ? boxed_kinds.data() : nullptr), usage_(&arena.usage()) {
    mp::mp_for_each<mp::mp_transform<Type, Boxed>>(
        [&]<class E>(Type<E>) { store<E>().pool = &arena.pool(sizeof(Box<E>)); });
  }

  template <class Given>
  void construct([[maybe_unused]] Event& event, [[maybe_unused]] Given&& payload) {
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
    } else if constexpr (!std::is_empty_v<E>) {
      new (event.payload.data()) E(std::as_const(payload));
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

  void destroy(const Event& event) { remove<true>(event); }

  /// Of a boxed payload, with what it owns.
  template <class E>
  std::size_t bytes(const Event& event) {
    return sizeof(Box<E>) + weight_of(box<E>(event));
  }

  [[nodiscard]] std::size_t hidden_bytes() const override {
    std::size_t bytes = 0;
    mp::tuple_for_each(stores_,
                       [&](const auto& boxes) { bytes += boxes.hiding * boxes.hidden.usual(); });
    return bytes;
  }

  void free_all(const EventHeader* events, std::size_t count) override {
    for (const Event& event : std::span(static_cast<const Event*>(events), count)) destroy(event);
  }

  void share_all(const EventHeader* events, std::size_t count) override {
    for (const Event& event : std::span(static_cast<const Event*>(events), count))
      with_box(event, [&]<class E>(Type<E>) { ++box<E>(event).owners; });
  }

  void move(EventHeader& header, Boxes& to) override {
    auto& event = static_cast<Event&>(header);
    const Event old = event;
    with_box(old, [&]<class E>(Type<E>) {
      static_cast<Payloads&>(to).construct(event, std::move(box<E>(old).value));
    });
    remove<false>(old);
  }

  std::size_t pack(const EventHeader& header, Packet& packet, bool same_memory,
                   Meter* meter) override {
    const auto& event = static_cast<const Event&>(header);
    std::size_t owned = 0;
    with_box(event, [&]<class E>(Type<E>) {
      owned = weight_of(box<E>(event));
      const std::size_t metered = owned > 512 && meter != nullptr ? owned : 0;
      if (metered != 0) meter->used.fetch_add(metered, std::memory_order_relaxed);
      if constexpr (!std::is_trivially_copyable_v<E>) put(packet.bytes, metered);
      hand_over(std::move(box<E>(event).value), packet, same_memory);
    });
    remove<false>(event);
    return owned;
  }

  void unpack(EventHeader& header, PacketReader& in, Meter& meter) override {
    auto& event = static_cast<Event&>(header);
    with_box(event, [&]<class E>(Type<E>) {
      if constexpr (!std::is_trivially_copyable_v<E>) {
        if (const auto metered = detail::get<std::size_t>(in.bytes); metered != 0)
          meter.used.fetch_sub(metered, std::memory_order_relaxed);
      }
      construct(event, take_over<E>(in));
    });
  }

 private:
  static constexpr auto boxed_kinds = []<class... K>(mp::mp_list<K...>) {
    return std::array<bool, sizeof...(K) + 1>{false, !Inline<typename K::Event>...};
  }(typename Model::Kinds{});

  /// Calls `visit(Type<E>)` if the event's payload, an `E`, lies in a box.
  static void with_box([[maybe_unused]] const Event& event, [[maybe_unused]] const auto& visit) {
    if constexpr (any_boxed) {
      Model::with_kind(event.kind(), [&]<class Lp, class E>(Kind<Lp, E>) {
        if constexpr (!Inline<E>) visit(Type<E>{});
      });
    }
  }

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

  /// `Whole` is false if the payload has been moved from.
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
  mp::mp_rename<mp::mp_transform<Store, Boxed>, std::tuple> stores_;
};

template <class Config>
using PayloadsOf = Payloads<typename Config::Model, typename Config::Event>;

}  // namespace warpkit::detail
