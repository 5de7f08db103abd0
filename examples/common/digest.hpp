// A hash of the events that an LP has handled, in their order. Equal digests on two layouts mean
// that every LP saw the same history.
#pragma once

#include <bit>
#include <cstdint>
#include <string>

namespace example {

struct Digest {
  std::uint64_t value = 0;

  void fold(const auto& lp) { value = (std::rotl(value, 29) ^ fingerprint(lp)) * odd; }

  /// Undoes `fold`.
  void unfold(const auto& lp) { value = std::rotr(value * inverse ^ fingerprint(lp), 29); }

 private:
  static constexpr std::uint64_t odd = 0x9e3779b97f4a7c15;
  static constexpr std::uint64_t inverse = 0xf1de83e19937733d;
  static_assert(odd * inverse == 1);

  static std::uint64_t fingerprint(const auto& lp) {
    return std::bit_cast<std::uint64_t>(lp.now()) + (std::uint64_t{lp.sender()} + 1) * odd;
  }
};

/// The sum of the members `digest` over all LPs of these types.
template <class... Lp>
std::uint64_t total_digest(auto& simulation) {
  std::uint64_t total = 0;
  ((total += simulation.combine(std::uint64_t{0}, [](const Lp& lp) { return lp.digest.value; })),
   ...);
  return total;
}

inline std::string hex(std::uint64_t digest) {
  std::string digits(16, '0');
  for (char& digit : digits) {
    digest = std::rotl(digest, 4);
    digit = "0123456789abcdef"[digest & 15U];
  }
  return digits;
}

}  // namespace example
