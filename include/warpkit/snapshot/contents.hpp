// What a snapshot's blocks hold. Changing any of this makes a new format version.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include <warpkit/policy/counters.hpp>
#include <warpkit/run/outputs.hpp>
#include <warpkit/serial/serializer.hpp>

namespace warpkit::detail::snapshot {

enum class Item : std::uint8_t { lp = 1, event = 2, stop = 3 };

struct Header {
  std::string types;
  std::string groups;
  Key frontier{};
  Stamp latest = 0;
  std::uint64_t injected = 0;
  double wall_seconds = 0;
  Counters totals;
  std::vector<Extent> outputs;

  static constexpr std::array counters{
      &Counters::executed_events, &Counters::undone_events,      &Counters::rollbacks,
      &Counters::multi_events,    &Counters::remote_events,      &Counters::anti_events,
      &Counters::held_events,     &Counters::annihilated_events, &Counters::messages,
      &Counters::bytes,           &Counters::migrations,         &Counters::gvt_rounds,
      &Counters::reductions};

  [[nodiscard]] Bytes encode() const {
    Bytes out;
    put(out, types);
    put(out, groups);
    put(out, frontier);
    put(out, latest);
    put(out, injected);
    put(out, wall_seconds);
    for (const auto counter : counters) put(out, totals.*counter);
    for (const Extent& extent : outputs) {
      put(out, extent.bytes);
      put(out, extent.checksum);
    }
    return out;
  }

  static Header decode(ByteReader in) {
    Header header{get<std::string>(in),   get<std::string>(in), get<Key>(in), get<Stamp>(in),
                  get<std::uint64_t>(in), get<double>(in),      {},           {}};
    for (const auto counter : counters) header.totals.*counter = get<std::uint64_t>(in);
    while (!in.empty()) header.outputs.push_back({get<std::uint64_t>(in), get<std::uint32_t>(in)});
    return header;
  }
};

}  // namespace warpkit::detail::snapshot
