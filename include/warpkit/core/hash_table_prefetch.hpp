// Prefetches the first buckets and the first node of each standard hash table that is a member of
// an LP. Where LPs are many, a lookup otherwise misses the cache on these one after the other.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <memory>
#include <type_traits>

#include <boost/mp11/algorithm.hpp>

#include <warpkit/base/cache.hpp>
#include <warpkit/base/members.hpp>
#include <warpkit/base/type_traits.hpp>
#include <warpkit/model/copyable.hpp>

namespace warpkit::detail {

template <class T>
concept StandardHashTable = is_from_std<T>() && requires(const T& table) {
  table.bucket_count();
};

template <class T>
using IsHashTable = std::bool_constant<StandardHashTable<T>>;

/// Only the members of an aggregate can be seen. One that declares `copyable` is not inspected.
template <class Lp>
constexpr bool has_hash_table() {
  if constexpr (std::is_trivially_copyable_v<Lp> || copying::DeclaresCopyable<Lp>) {
    return false;
  } else if constexpr (members::count<Lp>() > 0) {
    return mp::mp_any_of<members::TypesOf<Lp>, IsHashTable>::value;
  } else {
    return false;
  }
}

/// The addresses of a table's buckets and of its first node, which is 0 if it is empty. They are
/// its first and third word in libstdc++ and libc++; elsewhere the prefetch is useless, but
/// harmless. Asking `empty()` and `begin()` would lose the gain to mispredicted branches.
template <StandardHashTable Table>
std::array<std::uintptr_t, 2> heap_addresses(const Table& table) {
  std::array<std::uintptr_t, 3> words{};
  static_assert(sizeof(Table) >= sizeof(words));
  std::memcpy(words.data(), static_cast<const void*>(std::addressof(table)), sizeof(words));
  return {words[0], words[2]};
}

/// The address is an integer, since arithmetic on a null pointer is undefined.
[[gnu::always_inline]] inline void prefetch_two_lines(std::uintptr_t address) {
  prefetch_to_write(std::bit_cast<const void*>(address));
  prefetch_to_write(std::bit_cast<const void*>(address + cache_line));
}

template <class Lp>
[[gnu::always_inline]] inline void prefetch_hash_tables(const Lp& lp) {
  if constexpr (has_hash_table<Lp>()) {
    const auto prefetch = []<class Member>(const Member& member) {
      if constexpr (StandardHashTable<Member>) {
        const auto [buckets, node] = heap_addresses(member);
        prefetch_two_lines(buckets);
        prefetch_two_lines(node);
      }
    };
    members::apply(members::CountOf<Lp>{}, lp,
                   [&](const auto&... member) { (prefetch(member), ...); });
  }
}

}  // namespace warpkit::detail
