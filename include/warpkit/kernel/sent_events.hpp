// Lazy cancellation: a copy of each send to another LP, for as long as its cause can be undone.
//
// A rollback only suspends a send. If the LP then makes one with the same key, target and bytes,
// the two are one event, and nothing travels. It is cancelled once a different send takes its key,
// or the worker has no event left that comes as early as its cause. Until then that cause holds GVT
// back.
//
// An LP's sends to itself are cancelled at once, since it is rolled back anyway.
#pragma once

#include <memory>
#include <queue>
#include <string>
#include <unordered_map>
#include <vector>

#include <warpkit/kernel/event_router.hpp>
#include <warpkit/serial/serializer.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

template <class Event>
class SentEvents {
 public:
  explicit SentEvents(EventRouter<Event>& router) : router_(router) {}

  [[nodiscard]] std::size_t bytes() const {
    return sent_.size() * (sizeof(Key) + sizeof(Sent) + 32) + content_bytes_;
  }

  /// The earliest cause of a suspended send.
  [[nodiscard]] Key earliest() const {
    return suspended_.empty() ? last_key : suspended_.top().cause;
  }

  /// Notes a send. True if it repeats a suspended one, which then stands again in its place.
  template <class E>
  bool repeats(const EventHeader& send, const E& payload, const Key& cause, Stamp gvt) {
    content_.clear();
    if constexpr (Serializable<E> && !std::is_empty_v<E>) spell(payload);
    return note(send, cause, gvt, Serializable<E>);
  }

  /// For a send of an undone event. False for one to its own LP, though that may have the key of
  /// one that is suspended.
  bool withdraw(const EventHeader& send, bool lazily) {
    const auto found = sent_.find(send.key);
    if (found == sent_.end() || found->second.suspended) return false;
    if (lazily) {
      found->second.suspended = true;
      suspended_.push({found->second.cause, send.key});
    } else {
      cancel(found);
    }
    return true;
  }

  /// Cancels the suspended sends whose causes precede `bound`.
  void expire(const Key& bound) {
    for (; !suspended_.empty(); suspended_.pop()) {
      const auto found = sent_.find(suspended_.top().send);
      if (found == sent_.end() || !found->second.suspended ||
          found->second.cause != suspended_.top().cause)
        continue;
      if (!(found->second.cause < bound)) return;
      cancel(found);
    }
  }

  /// Nothing before `floor` can be undone.
  void commit(const Key& floor) {
    if (sent_.size() < 2 * kept_ + 64) return;
    std::erase_if(sent_, [&](const auto& each) {
      const bool committed = !each.second.suspended && each.second.cause < floor;
      if (committed) content_bytes_ -= each.second.content.size();
      return committed;
    });
    kept_ = sent_.size();
  }

 private:
  struct Sent {
    LpId target = 0;
    std::uint32_t identity = 0;
    Key cause{};
    Stamp gvt = 0;
    std::string content;
    bool suspended = false;
  };

  struct Suspension {
    Key cause;
    Key send;
    bool operator<(const Suspension& other) const { return other.cause < cause; }
  };

  struct Hash {
    std::size_t operator()(const Key& key) const noexcept {
      return key.tie * 0x9e3779b97f4a7c15 + key.count();
    }
  };

  using Table = std::unordered_map<Key, Sent, Hash>;

  /// Padding could make equal values differ, which is safe but saves nothing.
  template <class E>
  void spell(const E& payload) {
#if __has_builtin(__builtin_clear_padding)
    if constexpr (std::is_trivially_copyable_v<E> && std::is_copy_constructible_v<E>) {
      E copy(payload);
      __builtin_clear_padding(std::addressof(copy));
      return put(content_, copy);
    }
#endif
    put(content_, payload);
  }

  [[gnu::noinline]] bool note(const EventHeader& send, const Key& cause, Stamp gvt,
                              bool comparable) {
    const std::string_view content(reinterpret_cast<const char*>(content_.data()), content_.size());
    Sent& sent = sent_[send.key];
    if (std::exchange(sent.suspended, false)) {
      sent.cause = cause;
      if (comparable && sent.target == send.target && sent.content == content) return true;
      router_.cancel({send.key, sent.target, sent.identity}, sent.gvt);
    }
    content_bytes_ += content.size() - sent.content.size();
    sent = {send.target, send.identity, cause, gvt, std::string(content)};
    return false;
  }

  void cancel(typename Table::iterator at) {
    router_.cancel({at->first, at->second.target, at->second.identity}, at->second.gvt);
    content_bytes_ -= at->second.content.size();
    sent_.erase(at);
  }

  EventRouter<Event>& router_;
  Table sent_;
  std::priority_queue<Suspension> suspended_;  ///< some have been repeated since
  std::size_t kept_ = 0;                       ///< by the last sweep
  std::size_t content_bytes_ = 0;
  Bytes content_;
};

}  // namespace warpkit::detail
