// Reads the binary format of LogGOPSim's txt2bin. Every count and offset is checked before use.
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "goal/plan.hpp"
#include "goal/source.hpp"

namespace goal::binary {

inline constexpr std::uint64_t fresh = 4223;
inline constexpr std::uint64_t spoilt = 2342;
inline constexpr std::uint64_t header_bytes = 30;  ///< with one rank

/// Little-endian numbers, from bytes that are known to hold them.
class Numbers {
 public:
  Numbers(const Source& source, std::uint64_t begin, std::uint64_t count)
      : bytes_(source.read(begin, count)) {}

  void go_to(std::uint64_t at) { at_ = at; }

  template <class T>
  T next() {
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < sizeof(T); ++i)
      value |= std::uint64_t{static_cast<unsigned char>(bytes_.at(at_++))} << (8 * i);
    return static_cast<T>(value);
  }

 private:
  std::string bytes_;
  std::size_t at_ = 0;
};

inline bool is_binary(const Source& source) {
  if (source.size() < 8) return false;
  const auto mark = Numbers(source, 0, header_bytes).next<std::uint64_t>();
  if (mark == spoilt)
    throw source.error("a run of LogGOPSim has spoilt it: convert the text again");
  return mark == fresh;
}

/// By rank.
inline std::vector<Block> index(const Source& source) {
  constexpr std::uint64_t base = 8;  // offsets count from here
  constexpr std::uint64_t table = 14;
  if (source.size() < table) throw source.error("it ends within its header");
  Numbers header(source, 0, header_bytes);
  header.go_to(base);
  const auto ranks = header.next<std::uint32_t>();
  if (ranks == 0 || ranks > max_ranks)
    throw source.error("it has ", ranks, " ranks, but may have 1 to ", max_ranks);
  std::uint64_t taken = table + 16 * std::uint64_t{ranks};
  if (source.size() < taken) throw source.error("it ends within its header");
  Numbers in(source, table, taken - table);
  std::vector<Block> blocks;
  for (std::uint32_t rank = 0; rank < ranks; ++rank) {
    const auto begin = in.next<std::uint64_t>();
    const auto end = in.next<std::uint64_t>();
    if (begin > end || end > source.size() - base || (taken += end - begin) > source.size())
      throw source.error("rank ", rank, " lies beyond its end, or on another: is it cut short?");
    if (end - begin > max_rank_bytes)
      throw source.error("a rank has ", max_rank_bytes, " bytes at most");
    blocks.push_back({rank, base + begin, base + end});
  }
  return blocks;
}

inline Plan read(const Source& source, const Block& block, std::uint32_t ranks) {
  const auto require = [&](bool holds, const auto&... cause) {
    if (!holds) throw source.error("rank ", block.rank, ": ", cause...);
  };
  const std::uint64_t size = block.end - block.begin;
  require(size >= 8, "it is cut short");
  Numbers in(source, block.begin, size);
  const auto count = in.next<std::uint32_t>();
  const std::uint64_t first = 8 + 4 * std::uint64_t{in.next<std::uint32_t>()};  // past the roots
  const std::uint64_t table = first + 39 * std::uint64_t{count};
  require(table <= size, "it is cut short");

  std::vector<Operation> operations(count);
  std::vector<std::uint32_t> waits(count);
  std::vector<Dependency> dependencies;
  for (std::uint32_t at = 0; at < count; ++at) {
    Operation& operation = operations[at];
    in.go_to(first + 39 * std::uint64_t{at});
    waits[at] = in.next<std::uint32_t>();
    const auto kind = in.next<std::uint8_t>();
    require(kind >= 1 && kind <= 3, "operation ", at, " is of the unknown kind ", +kind);
    operation.kind = static_cast<Kind>(kind - 1);
    operation.peer = in.next<std::uint32_t>();
    operation.size = in.next<std::uint64_t>();
    operation.tag = in.next<std::uint32_t>();
    operation.cpu = in.next<std::uint8_t>();
    operation.nic = in.next<std::uint8_t>();
    if (operation.kind == Kind::calc) operation = {.size = operation.size, .cpu = operation.cpu};
    if (const auto fault = fault_in(operation, ranks))
      require(false, "operation ", at, ": ", *fault);
    for (const bool on_start : {false, true}) {
      in.go_to(first + 39 * std::uint64_t{at} + (on_start ? 31 : 23));
      const std::uint64_t followers = in.next<std::uint32_t>();
      const std::uint64_t place = in.next<std::uint32_t>();
      if (followers == 0) continue;
      require(table + 4 * (std::max<std::uint64_t>(place, dependencies.size()) + followers) <= size,
              "the followers of operation ", at, " lie beyond its table");
      in.go_to(table + 4 * place);
      for (std::uint64_t i = 0; i < followers; ++i) {
        dependencies.push_back({in.next<std::uint32_t>(), at, on_start});
        require(dependencies.back().follower < count, "operation ", at, " has an unknown follower");
      }
    }
  }
  Plan plan(std::move(operations), dependencies);
  for (std::uint32_t at = 0; at < count; ++at) {
    require(plan[at].waits == waits[at], "operation ", at, " waits for ", waits[at],
            " others, but follows ", plan[at].waits);
  }
  const std::vector<std::uint32_t> ring = plan.cycle();
  require(ring.empty(), "operation ", ring.empty() ? 0 : ring[0], " is part of a cycle");
  return plan;
}

}  // namespace goal::binary
