// CRC-32 as in zlib and PNG.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace warpkit::detail {

/// `crc` is the checksum of what came before.
inline std::uint32_t crc32(std::span<const std::byte> bytes, std::uint32_t crc = 0) {
  static constexpr auto table = [] {
    std::array<std::uint32_t, 256> remainders{};
    for (std::uint32_t i = 0; i < remainders.size(); ++i) {
      std::uint32_t value = i;
      for (int bit = 0; bit < 8; ++bit) value = value >> 1U ^ ((value & 1U) != 0 ? 0xedb88320 : 0);
      remainders[i] = value;
    }
    return remainders;
  }();
  crc = ~crc;
  for (const std::byte byte : bytes)
    crc = table[(crc ^ static_cast<std::uint32_t>(byte)) & 0xffU] ^ crc >> 8U;
  return ~crc;
}

}  // namespace warpkit::detail
