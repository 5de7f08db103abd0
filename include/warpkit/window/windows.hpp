// What the engine sees of a run in windows.
#pragma once

#include <cstddef>
#include <span>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/kernel.hpp>

namespace warpkit::detail {

class Budget;
class RecoveryCosts;
class Session;
class WindowPlanner;
struct Ending;
struct RunSegment;

/// It holds the pending events in place of the kernels. All of it is collective.
class Windows {
 public:
  virtual ~Windows() = default;

  /// Also pauses if the planner finds that windows no longer pay.
  virtual Ending run(const RunSegment& enclosing, Key from) = 0;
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
  // What has been learnt about the model's windows, which outlasts each change out of them.
  WindowPlanner& planner;
  RecoveryCosts& costs;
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
