// CRC-32 as in zlib and PNG.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include <boost/crc.hpp>

namespace warpkit::detail {

constexpr std::uint32_t reverse_bits(std::uint32_t word) {
  word = (word & 0x55555555U) << 1U | (word >> 1U & 0x55555555U);
  word = (word & 0x33333333U) << 2U | (word >> 2U & 0x33333333U);
  word = (word & 0x0f0f0f0fU) << 4U | (word >> 4U & 0x0f0f0f0fU);
  return __builtin_bswap32(word);
}

/// `before` is the checksum of the bytes that precede these.
inline std::uint32_t crc32(std::span<const std::byte> bytes, std::uint32_t before = 0) {
  // Boost continues from a remainder. A checksum is the remainder, reversed and inverted.
  boost::crc_32_type crc(reverse_bits(~before));
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

}  // namespace warpkit::detail
