// The streams that a simulation writes to. Only rank 0 touches those that all ranks share.
#pragma once

#include <cstdint>
#include <iostream>
#include <string>
#include <utility>

#include <warpkit/base/error.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/io/checksum.hpp>
#include <warpkit/runtime/effects.hpp>

namespace warpkit::detail {

/// What has been written to a file, so that a resumed run can recognise it and carry on.
struct Extent {
  std::uint64_t bytes = 0;
  std::uint32_t checksum = 0;
};

/// A stream of the host's. OutputFile adds what a file needs.
class Sink {
 public:
  Sink(std::ostream& stream, std::string name) : out(stream), name_(std::move(name)) {}
  virtual ~Sink() = default;

  /// Empties a new file; but one that starts with what a snapshot had written keeps that.
  virtual void begin() {}
  virtual void sync() {}

  virtual void write(const std::string& words) {
    is_written_ = true;
    check(out.write(words.data(), static_cast<std::streamsize>(words.size())));
  }

  void flush() {
    if (std::exchange(is_written_, false)) check(out.flush());
  }

  std::ostream& out;
  Extent extent;

 protected:
  /// What a failure adds to its message.
  [[nodiscard]] virtual std::string cause() const { return {}; }

  std::string name_;

 private:
  void check(const std::ostream& stream) const {
    if (!stream) throw_error("cannot write to ", name_, cause());
  }

  bool is_written_ = false;
};

class Outputs {
 public:
  explicit Outputs(std::ostream* standard) { attach(standard != nullptr ? *standard : std::cout); }

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(sinks_.size()); }
  [[nodiscard]] Vector<Extent> extents() const {
    return {size(), [&](std::size_t at) { return sinks_[at]->extent; }};
  }

  std::ostream& standard() { return sinks_[0]->out; }

  /// Takes a snapshot's extents, also for files that are yet to be opened.
  void resume(const Vector<Extent>& extents) {
    resumed_ = extents;
    for (std::size_t i = 0; i < sinks_.size() && i < resumed_.size(); ++i)
      sinks_[i]->extent = resumed_[i];
  }

  void attach(std::ostream& stream) { add(UniquePtr<Sink>(new Sink(stream, "an output stream"))); }

  void add(UniquePtr<Sink> sink) {
    if (size() < resumed_.size()) sink->extent = resumed_[size()];
    sinks_.push_back(std::move(sink));
  }

  void begin() {
    for (const auto& sink : sinks_) sink->begin();
  }

  /// Removes the effects before `bound`, and carries them out.
  void carry_out(Effects& effects, const Key& bound) {
    effects.take_before(bound, [&](const Effect& effect) {
      if (!effect.callback) return write(effect);
      try {
        effect.callback();
      } catch (...) {
        std::throw_with_nested(Error(
            text("a commit callback of LP ", effect.cause.target, " threw: ", current_cause())));
      }
    });
  }

  [[gnu::cold]] void flush() {
    for (const auto& sink : sinks_) sink->flush();
  }

  /// Puts all that was written on the disk, so that no snapshot refers to output that a crash lost.
  [[gnu::cold]] void sync() {
    flush();
    for (const auto& sink : sinks_) sink->sync();
  }

  std::ostream nowhere{nullptr};

 private:
  void write(const Effect& effect) {
    const std::uint32_t index = effect.output & ~per_rank;
    if (index >= size()) {
      throw_error("LP ", effect.cause.target,
                  " wrote to an Output that was not assigned from open() or attach().");
    }
    sinks_[index]->write(effect.text);
  }

  Vector<UniquePtr<Sink>> sinks_;
  Vector<Extent> resumed_;
};

}  // namespace warpkit::detail
