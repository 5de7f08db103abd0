// What a `serialize` function wrote or read, as a checksum over the types of the values in their
// order. It may branch, loop and follow pointers, so its structure is known only as it runs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <type_traits>

#include <warpkit/io/checksum.hpp>
#include <warpkit/snapshot/outline.hpp>
#include <warpkit/snapshot/structure.hpp>

namespace warpkit::detail::snapshot {

class Trace {
 public:
  /// Values of one type in a row count alike, whether they come singly or as a block.
  template <class T>
  void add(std::size_t bytes) {
    static const std::uint32_t type = checksum_of_type<T>();
    if (bytes == 0) return;
    if (type != type_) {
      earlier_ = checksum();
      type_ = type;
      bytes_ = 0;
    }
    bytes_ += bytes;
  }

  [[nodiscard]] std::uint32_t checksum() const {
    if (bytes_ == 0) return earlier_;
    return crc32(std::as_bytes(std::span(&bytes_, 1)),
                 crc32(std::as_bytes(std::span(&type_, 1)), earlier_));
  }

 private:
  template <class T>
  static std::uint32_t checksum_of_type() {
    std::string description;
    if constexpr (std::is_trivially_copyable_v<T>) {
      description = structure<T>();
    } else {
      description = Outline().of<T>();
    }
    return crc32(std::as_bytes(std::span(description)));
  }

  std::uint32_t earlier_ = 0;
  std::uint32_t type_ = 0;
  std::uint64_t bytes_ = 0;
};

}  // namespace warpkit::detail::snapshot
