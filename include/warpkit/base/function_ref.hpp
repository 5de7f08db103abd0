// A callable borrowed for the length of a call. Unlike std::function it never allocates, and it
// costs almost nothing to compile.
#pragma once

#include <concepts>

namespace warpkit::detail {

template <class Signature>
class FunctionRef;

template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
 public:
  template <class Callable>
  requires(!std::same_as<Callable, FunctionRef>) FunctionRef(const Callable& callable)
      : callable_(static_cast<const void*>(&callable)), call_(call<Callable>) {}

  Result operator()(Arguments... arguments) const { return call_(callable_, arguments...); }

 private:
  template <class Callable>
  static Result call(const void* erased, Arguments... arguments) {
    return (*static_cast<const Callable*>(erased))(arguments...);
  }

  const void* callable_;
  Result (*call_)(const void*, Arguments...);
};

}  // namespace warpkit::detail
