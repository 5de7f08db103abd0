// What a snapshot's blocks hold. Changing a released layout makes a new format version.
#pragma once

#include <array>
#include <cstdint>
#include <string>

#include <warpkit/policy/counters.hpp>
#include <warpkit/runtime/outputs.hpp>
#include <warpkit/snapshot/values.hpp>

namespace warpkit::detail::snapshot {

enum class Item : std::uint8_t { lp = 1, event = 2, stop = 3 };

/// Extents end a header, so they need no count.
inline void put_extents(Bytes& out, const Vector<Extent>& extents) {
  for (const Extent& extent : extents) put(out, extent.bytes, extent.checksum);
}

inline Vector<Extent> get_extents(ByteReader& in) {
  Vector<Extent> extents;
  while (!in.empty()) extents.push_back({get<std::uint64_t>(in), get<std::uint32_t>(in)});
  return extents;
}

struct Header {
  std::uint32_t format = 0;  ///< of the file that it was read from
  std::string types;
  std::string groups;
  Vector<Form> forms;
  Key frontier{};
  Stamp latest = 0;
  std::uint64_t injected = 0;
  double wall_seconds = 0;
  Counters totals;
  Vector<Extent> outputs;

  static constexpr std::array counters{
      &Counters::executed_events, &Counters::undone_events,      &Counters::rollbacks,
      &Counters::multi_events,    &Counters::remote_events,      &Counters::anti_events,
      &Counters::held_events,     &Counters::annihilated_events, &Counters::messages,
      &Counters::bytes,           &Counters::migrations,         &Counters::gvt_rounds,
      &Counters::reductions};

  [[nodiscard, gnu::cold]] Bytes encode() const {
    Bytes out = detail::encode(types, groups, std::uint64_t{forms.size()});
    for (const Form& form : forms) put(out, form.version, form.structure);
    put(out, frontier, latest, injected, wall_seconds);
    for (const auto counter : counters) put(out, totals.*counter);
    put_extents(out, outputs);
    return out;
  }

  [[gnu::cold]] static Header decode(ByteReader in, std::uint32_t format) {
    Header header;
    header.format = format;
    header.types = get<std::string>(in);
    header.groups = get<std::string>(in);
    for (auto left = format == 1 ? 0 : get<std::uint64_t>(in); left > 0; --left)
      header.forms.push_back({get<std::uint32_t>(in), get<std::string>(in)});
    header.frontier = get<Key>(in);
    header.latest = get<Stamp>(in);
    header.injected = get<std::uint64_t>(in);
    header.wall_seconds = get<double>(in);
    for (const auto counter : counters) header.totals.*counter = get<std::uint64_t>(in);
    header.outputs = get_extents(in);
    return header;
  }
};

}  // namespace warpkit::detail::snapshot
