// What the engine sees of a run in windows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/kernel.hpp>

namespace warpkit::detail {

class Budget;
class Outputs;
class Session;
struct Ending;
struct Run;
struct WindowControl;

/// What the balance policy's director is told after a segment.
struct SegmentReview {
  Report all;  ///< the totals of all workers
  double now = 0;
  std::uint64_t windows = 0;
  double recovering = 0;    ///< seconds of copying and replaying, while failures are frequent
  bool is_unusual = false;  ///< its time says nothing about the segments to come
};

/// It holds the pending events in place of the kernels. All of it is collective.
class Windows {
 public:
  /// Is told of each segment, and says whether to pause the run.
  using Reviewer = FunctionRef<bool(const SegmentReview&)>;

  virtual ~Windows() = default;

  /// Also pauses if the planner finds that windows no longer pay.
  virtual Ending run(const Run& run, Key from, const Report& dormant, Reviewer review) = 0;
  /// The host has changed the state.
  virtual void outdate_copy() = 0;
  /// Gives the pending events back to the kernels, until the next segment.
  virtual void return_events() = 0;
  /// How many events a worker holds in place of its kernel.
  [[nodiscard]] virtual std::size_t pending(std::size_t index) const = 0;
};

struct WindowArguments {
  Session& session;
  std::span<const UniquePtr<Kernel>> kernels;  ///< those at work; they have nothing to undo
  Budget* budgets;                             ///< one for each
  const PartitionMap& partition;
  Outputs& outputs;
  WindowControl& control;
};

template <class Event>
class WindowExecutor;
template <class Event>
struct ExecutorArguments;

/// Makes the typed part of a window worker.
template <class Event>
using MakeExecutor = UniquePtr<WindowExecutor<Event>> (*)(const ExecutorArguments<Event>&);

/// driver.hpp defines it.
template <class Event>
UniquePtr<Windows> make_windows(const WindowArguments& given, MakeExecutor<Event> make);

}  // namespace warpkit::detail
