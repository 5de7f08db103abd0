// The hold axis (Mikida and Kale, "An Adaptive Non-Blocking GVT Algorithm", section 5). An event
// for another worker that lies far ahead of GVT is likely to be cancelled. If its sender holds it
// back, it can be cancelled there, and neither it nor its anti-event is sent.
//
// After each GVT round a worker asks its policy for the `horizon`. It releases the held events up
// to that time, and holds new ones after it. Held events count as pending, under every GVT policy.
//
// Optional member:
//   releases_all(progress)   true to release the later ones too
#pragma once
#include <warpkit/host/enter.inc>

#include <concepts>

#include <warpkit/policy/setting.hpp>

namespace warpkit::hold {

/// The default: holds no event back.
struct None {
  static constexpr Axis axis = Axis::hold;
  static constexpr std::string_view name = "hold::None";

  explicit None(const Setting& /*setting*/) {}
  static Stamp horizon(const Progress& /*progress*/) { return never; }
};

/// A hold policy. The top of this file lists its hooks.
template <class P>
concept Policy = detail::PolicyOn<P, Axis::hold> && std::constructible_from<P, const Setting&> &&
    requires(P policy, const Progress& progress) {
  { policy.horizon(progress) } -> std::same_as<Stamp>;
};

}  // namespace warpkit::hold

#include <warpkit/host/leave.inc>
