// The LPs that live on one worker, by type and slot, and the directory of where all others are.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <warpkit/placement/directory.hpp>
#include <warpkit/storage/arena.hpp>
#include <warpkit/worker/record.hpp>

namespace warpkit::detail {

template <class Config>
class LpTable {
  using Model = typename Config::Model;

 public:
  template <class Lp>
  using RecordOf = Record<Config, Lp>;
  template <class Lp>
  using Records = std::vector<RecordOf<Lp>, PageAllocator<RecordOf<Lp>>>;

  LpTable(const PartitionMap& partition, WorkerId self, const Environment<Model>& world)
      : world_(world), directory_(partition, self) {}

  [[nodiscard]] const Environment<Model>& world() const { return world_; }
  [[nodiscard]] const Directory& directory() const { return directory_; }
  [[nodiscard]] bool has(LpId id) const { return Config::sequential || directory_.is_local(id); }

  /// By slot.
  template <class Lp>
  Records<Lp>& records() {
    return std::get<Population<Lp>>(populations_).records;
  }

  /// `ById` promises that this worker has all LPs and that they have one type. An LP's slot is then
  /// its id.
  template <class Lp, bool ById = false>
  RecordOf<Lp>& record(LpId id) {
    if constexpr (ById) return records<Lp>()[id];
    return records<Lp>()[directory_.slot<Model::one_type>(id)];
  }

  /// Calls `visit(record)` for a local LP of any type.
  template <bool ById = false>
  decltype(auto) with_record(LpId id, const auto& visit) {
    return Model::with_type(world_.type_of(id), [&]<class Lp>(Type<Lp>) -> decltype(auto) {
      return visit(record<Lp, ById>(id));
    });
  }

  /// The prefetches stand outside any lambda, which GCC would find to have no effect and drop.
  template <bool ById = false>
  [[gnu::always_inline]] void prefetch(LpId id) {
    const auto bytes = with_record<ById>(id, [](const auto& record) {
      return std::span(reinterpret_cast<const char*>(&record),
                       std::min(sizeof(record), 3 * cache_line));
    });
    __builtin_prefetch(bytes.data(), 1);
    if (bytes.size() > cache_line) __builtin_prefetch(&bytes[bytes.size() / 2], 1);
    __builtin_prefetch(&bytes.back(), 1);
  }

  /// Also visits the slots that LPs have left.
  void for_each_record(const auto& visit) {
    mp::tuple_for_each(populations_, [&](auto& each) {
      for (auto& record : each.records) visit(record);
    });
  }

  /// Adds the next LP of a type, in the order of the partition's slots.
  template <class Lp>
  RecordOf<Lp>& add(const Core<Lp>& core, const auto& make) {
    if (records<Lp>().empty()) records<Lp>().reserve(directory_.count(Model::template index<Lp>));
    return records<Lp>().emplace_back(core, make);
  }

  template <class Lp>
  void arrive(RecordOf<Lp>&& record) {
    auto& [all, free] = std::get<Population<Lp>>(populations_);
    const LpId id = record.identity.id;
    if (free.empty()) {
      directory_.arrived(id, static_cast<std::uint32_t>(all.size()));
      return all.push_back(std::move(record));
    }
    directory_.arrived(id, free.back());
    all[free.back()] = std::move(record);
    free.pop_back();
  }

  template <class Lp>
  void leave(RecordOf<Lp>& record, Place to) {
    const LpId id = std::exchange(record.identity.id, host);
    std::get<Population<Lp>>(populations_).free.push_back(directory_.slot(id));
    directory_.left(id, to);
  }

  void heard(LpId id, Place place) { directory_.heard(id, place); }

  [[nodiscard]] std::size_t bytes() const {
    std::size_t total = directory_.bytes();
    mp::tuple_for_each(populations_, [&](const auto& each) {
      total += each.records.size() * sizeof(each.records[0]);
    });
    return total;
  }

 private:
  template <class Lp>
  struct Population {
    Records<Lp> records;
    std::vector<std::uint32_t> free;  ///< slots left by LPs that moved away
  };

  Environment<Model> world_;
  Directory directory_;
  mp::mp_rename<mp::mp_transform<Population, typename Model::Types>, std::tuple> populations_;
};

}  // namespace warpkit::detail
