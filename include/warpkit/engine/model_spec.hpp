// The model as the host program described it: its groups of LPs, their factories, and shared data.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include <warpkit/model/environment.hpp>
#include <warpkit/placement/directory.hpp>
#include <warpkit/serial/serializer.hpp>

namespace warpkit::detail {

template <class Model>
class ModelSpec {
 public:
  [[nodiscard]] const std::vector<Range>& ranges() const { return ranges_; }
  [[nodiscard]] LpId count() const {
    return ranges_.empty() ? 0 : ranges_.back().first + ranges_.back().size;
  }

  template <class Lp>
  [[gnu::cold]] Group<Lp> add(std::size_t size, std::function<Lp(LpId)> factory) {
    if (size >= host - count()) {
      throw Error(
          text("cannot add ", size, " LPs to ", count(), ": a model has ", host - 1, " at most."));
    }
    const Group<Lp> group{count(), static_cast<LpId>(size)};
    if (size == 0) return group;
    factories_.push_back(std::make_shared<std::function<Lp(LpId)>>(std::move(factory)));
    ranges_.push_back(
        {group.first, group.size, static_cast<std::uint8_t>(Model::template index<Lp>)});
    return group;
  }

  /// Builds the LP `id` of range number `range`, which has its type.
  template <class Lp>
  [[nodiscard]] Lp make(std::size_t range, LpId id) const {
    try {
      return (*static_cast<const std::function<Lp(LpId)>*>(factories_[range].get()))(
          id - ranges_[range].first);
    } catch (...) {
      std::throw_with_nested(Error(
          text("the factory of LP ", id, " (", type_name<Lp>(), ") threw: ", current_cause())));
    }
  }

  template <class T>
  void share(std::shared_ptr<const T> data) {
    std::get<const T*>(shared_) = data.get();
    owned_.push_back(std::move(data));
  }

  [[nodiscard]] const auto& shared() const { return shared_; }

  [[gnu::cold]] void validate() const {
    if (count() == 0) throw Error("the model has no LPs: call add() before running it.");
    for (const Range& range : ranges_) {
      Model::with_type(range.type, [&]<class Lp>(Type<Lp>) {
        if (!std::same_as<SharedOf<Lp>, NoShared> &&
            std::get<const SharedOf<Lp>*>(shared_) == nullptr) {
          throw Error(text(type_name<Lp>(), " reads a shared ", type_name<SharedOf<Lp>>(),
                           ", but none was given: call share() before running."));
        }
      });
    }
  }

  [[gnu::cold]] static void require_serializable(bool lps_too) {
    const auto require = []<class T>(Type<T>) {
      if (!Serializable<T>) throw no_serializer<T>();
    };
    mp::mp_for_each<mp::mp_transform<Type, typename Model::EventTypes>>(require);
    if (lps_too) mp::mp_for_each<mp::mp_transform<Type, typename Model::Types>>(require);
  }

  /// The types with their sizes, as in "real time; Router[48] handles Packet[24] Credit[4]".
  [[gnu::cold]] static std::string types() {
    std::string out = Model::scale.integral() ? "integer time" : "real time";
    mp::mp_for_each<mp::mp_transform<Type, typename Model::Types>>([&]<class Lp>(Type<Lp>) {
      out += text("; ", sized_name<Lp>(), Elapses<Lp> ? " with a clock" : "", " handles");
      mp::mp_for_each<mp::mp_transform<Type, EventsOf<Lp>>>(
          [&]<class E>(Type<E>) { out += text(" ", sized_name<E>()); });
    });
    return out;
  }

  /// The LPs in id order, as in "24 Router, 96 Terminal".
  [[nodiscard, gnu::cold]] std::string groups() const {
    return groups(Model::info(count()).lp_types);
  }

  /// The same, with these names for the LP types.
  [[nodiscard, gnu::cold]] std::string groups(const std::vector<std::string_view>& names) const {
    std::string out;
    std::size_t run = 0;
    for (std::size_t i = 0; i < ranges_.size(); ++i) {
      run += ranges_[i].size;
      if (i + 1 < ranges_.size() && ranges_[i + 1].type == ranges_[i].type) continue;
      out += text(out.empty() ? "" : ", ", std::exchange(run, 0), " ", names[ranges_[i].type]);
    }
    return out;
  }

 private:
  template <class T>
  static std::string sized_name() {
    return std::is_trivially_copyable_v<T> ? text(type_name<T>(), "[", sizeof(T), "]")
                                           : text(type_name<T>());
  }

  std::vector<Range> ranges_;
  std::vector<std::shared_ptr<const void>> factories_;  ///< by range
  std::vector<std::shared_ptr<const void>> owned_;
  decltype(Environment<Model>::shared) shared_{};
};

}  // namespace warpkit::detail
