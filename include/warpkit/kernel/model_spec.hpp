// The model as the shell sees it: a table of its types, and what the host program has added to it.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/model/environment.hpp>

namespace warpkit::detail {

/// An LP type, or an event type as one LP type handles it.
struct TypeInfo {
  std::string_view name;
  std::size_t plain_bytes = 0;         ///< its size if it is trivially copyable, and else 0
  Error (*no_serializer)() = nullptr;  ///< null if it has a serializer
  std::size_t lp_type = 0;             ///< its own index, or that of the LP type that handles it
  // Of an LP type:
  bool elapses = false;
  std::string_view shared{};  ///< the name of the shared data that it reads, if any
  std::size_t shared_index = 0;
};

struct ModelTable {
  std::span<const TypeInfo> lps;
  std::span<const TypeInfo> events;     ///< by kind, less one
  std::span<const bool> in_background;  ///< by kind
  TimeScale scale;
  std::string (*time_unit)() = nullptr;
};

class ModelSpec {
 public:
  explicit ModelSpec(const ModelTable& types) : table(types) {}

  [[nodiscard]] LpId count() const {
    return ranges.empty() ? 0 : ranges.back().first + ranges.back().size;
  }

  /// Adds a range of LPs, and returns its first id. `factory` is a `std::function<Lp(LpId)>`.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL LpId add(std::size_t type, std::size_t size,
                                              const std::shared_ptr<const void>& factory);
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void share(std::size_t index,
                                                const std::shared_ptr<const void>& data);

  /// Throws unless there are LPs, and they have their shared data.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void validate() const;
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void require_serializable(bool lps_too) const;

  [[nodiscard, gnu::cold]] WARPKIT_DETAIL_SHELL ModelInfo info() const;

  /// The types with their sizes, as in "real time; Router[48] handles Packet[24] Credit[4]".
  [[nodiscard, gnu::cold]] WARPKIT_DETAIL_SHELL std::string types() const;

  /// The LPs in id order, as in "24 Router, 96 Terminal", with these names for the LP types.
  [[nodiscard, gnu::cold]] WARPKIT_DETAIL_SHELL std::string groups(
      std::span<const std::string_view> names) const;

  const ModelTable& table;
  Vector<Range> ranges;
  Vector<std::shared_ptr<const void>> factories;  ///< by range
  Vector<std::shared_ptr<const void>> shared;     ///< by `shared_index`; null if not given
  UniquePtr<LinkTable> links;                     ///< if the model declares any
};

}  // namespace warpkit::detail
