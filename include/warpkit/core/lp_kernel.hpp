// A kernel with the LPs that live on its worker, by type and slot.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <tuple>
#include <utility>

#include <warpkit/core/record.hpp>
#include <warpkit/kernel/kernel.hpp>

namespace warpkit::detail {

template <class Config>
class LpKernel : public Kernel {
  using Model = typename Config::Model;

 public:
  template <class Lp>
  using RecordOf = Record<Config, Lp>;
  template <class Lp>
  using Records = Vector<RecordOf<Lp>, Pages>;

  explicit LpKernel(const KernelArguments& given) : Kernel(given), world_{environment()} {
    for (std::size_t index = 0; index < given.spec.shared.size(); ++index)
      world_.shared[index] = given.spec.shared[index].get();
  }

  [[nodiscard]] const Environment<Model>& world() const { return world_; }
  [[nodiscard]] bool has(LpId id) const { return Config::sequential || directory.is_local(id); }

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
    return records<Lp>()[directory.template slot<Model::one_type>(id)];
  }

  /// Calls `visit(record)` for a local LP of any type.
  template <bool ById = false>
  decltype(auto) with_record(LpId id, const auto& visit) {
    return Model::with_type(Model::type_of(world_, id), [&]<class Lp>(Type<Lp>) -> decltype(auto) {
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
  [[gnu::noinline]] RecordOf<Lp>& append(const SystemState<Lp>& core, FunctionRef<Lp()> make) {
    if (records<Lp>().empty()) records<Lp>().reserve(directory.count(Model::template index<Lp>));
    return records<Lp>().emplace_back(core, make);
  }

  /// Adds an LP that has migrated here while the workers run.
  template <class Lp>
  void arrive(RecordOf<Lp>&& record) {
    auto& [all, free, aside] = std::get<Population<Lp>>(populations_);
    const LpId id = record.migration.id;
    if (free.empty()) {
      directory.arrived(id, static_cast<std::uint32_t>(all.size()));
      return all.push_back(std::move(record));
    }
    directory.arrived(id, free.back());
    all[free.back()] = std::move(record);
    free.pop_back();
  }

  template <class Lp>
  void leave(RecordOf<Lp>& record, Place to) {
    const LpId id = std::exchange(record.migration.id, host);
    std::get<Population<Lp>>(populations_).free.push_back(directory.slot(id));
    directory.left(id, to);
  }

  LpView lp(LpId id) final {
    return with_record(id, []<class LpRecord>(LpRecord& record) {
      LpView view{&record, std::addressof(record.state), &record.core.random, &record.core.sends,
                  nullptr};
      if constexpr (Elapses<typename LpRecord::Lp>) view.clock = &record.core.clock;
      return view;
    });
  }

  [[gnu::cold]] void begin_lp_rebuild() final {
    mp::tuple_for_each(populations_, [](auto& each) { each.records.swap(each.aside); });
  }
  [[gnu::cold]] void end_lp_rebuild() final {
    mp::tuple_for_each(populations_, [](auto& each) { each.aside = {}; });
  }

  void take_lp(Kernel& from, std::size_t type, std::uint32_t slot) final {
    Model::with_type(type, [&]<class Lp>(Type<Lp>) {
      auto& old = std::get<Population<Lp>>(static_cast<LpKernel&>(from).populations_).aside[slot];
      append<Lp>(old.core, [&] { return std::move(old.state); }).mark = old.mark;
    });
  }

 protected:
  [[nodiscard]] std::size_t record_bytes() const {
    std::size_t total = 0;
    mp::tuple_for_each(populations_, [&](const auto& each) {
      total += each.records.size() * sizeof(each.records[0]);
    });
    return total;
  }

 private:
  template <class Lp>
  struct Population {
    static_assert(alignof(Lp) <= cache_line, "An LP can be aligned to 64 bytes at most.");

    Records<Lp> records;
    /// The slots that LPs have left.
    [[no_unique_address]] OnlyIf<Config::migrates_while_running, Vector<std::uint32_t>, 0> free;
    Records<Lp> aside;  ///< the old records, during a bulk migration
  };

  Environment<Model> world_;
  mp::mp_rename<mp::mp_transform<Population, typename Model::Types>, std::tuple> populations_;
};

}  // namespace warpkit::detail
