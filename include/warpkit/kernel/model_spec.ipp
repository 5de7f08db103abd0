// The bodies for model_spec.hpp.
#pragma once

#include <utility>

#include <warpkit/kernel/model_spec.hpp>

namespace warpkit::detail {

LpId ModelSpec::add(std::size_t type, std::size_t size,
                    const std::shared_ptr<const void>& factory) {
  const LpId first = count();
  if (size >= host - first)
    throw_error("cannot add ", size, " LPs to ", first, ": a model has ", host - 1, " at most.");
  if (size == 0) return first;
  factories.push_back(factory);
  ranges.push_back({first, static_cast<LpId>(size), static_cast<std::uint8_t>(type)});
  return first;
}

void ModelSpec::share(std::size_t index, const std::shared_ptr<const void>& data) {
  if (shared.size() <= index) shared.resize(index + 1);
  shared[index] = data;
}

void ModelSpec::validate() const {
  if (count() == 0) throw_error("the model has no LPs: call add() before running it.");
  for (const Range& range : ranges) {
    const TypeInfo& lp = table.lps[range.type];
    if (lp.shared.empty() || (lp.shared_index < shared.size() && shared[lp.shared_index])) continue;
    throw_error(lp.name, " reads a shared ", lp.shared,
                ", but none was given: call share() before running.");
  }
}

void ModelSpec::require_serializable(bool lps_too) const {
  for (const auto types : {table.events, table.lps.first(lps_too ? table.lps.size() : 0)}) {
    for (const TypeInfo& type : types) {
      if (type.no_serializer != nullptr) throw type.no_serializer();
    }
  }
}

ModelInfo ModelSpec::info() const {
  ModelInfo names{std::vector<std::string_view>(table.lps.size()),
                  std::vector<ModelInfo::Kind>(table.events.size() + 1), count(),
                  table.time_unit()};
  for (const TypeInfo& lp : table.lps) names.lp_types[lp.lp_type] = lp.name;
  std::size_t kind = 0;
  for (const TypeInfo& event : table.events) names.kinds[++kind] = {event.lp_type, event.name};
  return names;
}

std::string ModelSpec::types() const {
  const auto sized = [](const TypeInfo& type) {
    return type.plain_bytes > 0 ? text(type.name, "[", type.plain_bytes, "]") : text(type.name);
  };
  std::string out = table.scale.integral() ? "integer time" : "real time";
  for (const TypeInfo& lp : table.lps) {
    out += text("; ", sized(lp), lp.elapses ? " with a clock" : "", " handles");
    for (const TypeInfo& event : table.events) {
      if (event.lp_type == lp.lp_type) out += text(" ", sized(event));
    }
  }
  return out;
}

std::string ModelSpec::groups(std::span<const std::string_view> names) const {
  std::string out;
  std::size_t run = 0;
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    run += ranges[i].size;
    if (i + 1 < ranges.size() && ranges[i + 1].type == ranges[i].type) continue;
    add_to_list(out, text(std::exchange(run, 0), " ", names[ranges[i].type]));
  }
  return out;
}

}  // namespace warpkit::detail
