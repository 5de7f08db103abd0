// The part of the checking mode that knows no type: it compares two rehearsals of one event.
#pragma once

#include <string>
#include <vector>

#include <warpkit/check/image.hpp>
#include <warpkit/engine/engine.hpp>

namespace warpkit::detail {

/// As a handler's Actions it only notes what that asks for.
class Rehearsals : public Actions {
 public:
  /// Runs until `end`, which comes as in engine/host.hpp and as a stamp. Returns the types that
  /// could not be compared.
  WARPKIT_DETAIL_SHELL std::vector<std::string> run(Engine& engine, bool is_sequential,
                                                    std::uint64_t end, Stamp end_stamp,
                                                    FunctionRef<void(Kernel&)> execute_next);

  WARPKIT_DETAIL_SHELL void add(Effect&& effect) final;
  WARPKIT_DETAIL_SHELL void add(Halt&& halt) final;

 protected:
  struct Outcome {
    Image state;
    Image actions;
  };

  Rehearsals() : Actions(nullptr) {}

  WARPKIT_DETAIL_SHELL void begin(Outcome& outcome);
  /// Call in a catch block around the handler.
  WARPKIT_DETAIL_SHELL void note_exception();

  // These throw an Error that names the event. The first compares `scratch_` with `before_`.
  WARPKIT_DETAIL_SHELL void require_same_as_before(const char* before, const char* after) const;
  WARPKIT_DETAIL_SHELL void require_repeatable() const;

  EventHeader event_{};
  std::vector<std::string> opaque_;
  Image before_{opaque_};
  Image scratch_{opaque_};
  Outcome first_{Image(opaque_), Image(opaque_)};
  Outcome second_{Image(opaque_), Image(opaque_)};
  Image* notes_ = nullptr;  ///< the actions of the rehearsal in progress
};

}  // namespace warpkit::detail
