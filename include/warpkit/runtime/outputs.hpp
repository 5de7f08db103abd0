// The streams that a simulation writes to. Only rank 0 touches those that all ranks share.
#pragma once

#include <cstdint>
#include <iostream>
#include <memory>
#include <span>
#include <string>
#include <utility>

#include <warpkit/base/error.hpp>
#include <warpkit/io/checksum.hpp>
#include <warpkit/runtime/effects.hpp>
#include <warpkit/runtime/output_file.hpp>

namespace warpkit::detail {

class Outputs {
 public:
  explicit Outputs(std::ostream* standard) { attach(standard != nullptr ? *standard : std::cout); }

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(sinks_.size()); }
  [[nodiscard]] Extent extent(std::uint32_t output) const { return sinks_[output].extent; }

  std::ostream& standard() { return *sinks_[0].stream; }

  /// Takes a snapshot's extents, also for files that are yet to be opened.
  void resume(const Vector<Extent>& extents) {
    resumed_ = extents;
    for (std::size_t i = 0; i < sinks_.size() && i < resumed_.size(); ++i)
      sinks_[i].extent = resumed_[i];
  }

  [[gnu::cold]] void attach(std::ostream& stream) {
    sinks_.push_back({&stream, nullptr, "an output stream"});
  }

  [[gnu::cold]] void open(const std::string& path, bool writer) {
    auto file = std::make_unique<OutputFile>(path, writer);
    std::ostream* stream = &file->stream();
    const Extent extent = size() < resumed_.size() ? resumed_[size()] : Extent{};
    sinks_.push_back({stream, std::move(file), path, writer, false, extent});
  }

  /// Empties each new file; but one that starts with what a snapshot had written keeps that.
  [[gnu::cold]] void begin() {
    for (Sink& sink : sinks_) {
      if (sink.fresh) sink.extent = sink.file->claim(sink.extent);
      sink.fresh = false;
    }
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
    for (Sink& sink : sinks_) {
      if (std::exchange(sink.written, false)) check(sink.stream->flush(), sink);
    }
  }

  /// Puts all that was written on the disk, so that no snapshot refers to output that a crash lost.
  [[gnu::cold]] void sync() {
    flush();
    for (const Sink& sink : sinks_) {
      if (sink.file) sink.file->sync();
    }
  }

  std::ostream nowhere{nullptr};

 private:
  struct Sink {
    std::ostream* stream;
    std::unique_ptr<OutputFile> file;
    std::string name;
    bool fresh = false;
    bool written = false;
    Extent extent{};
  };

  void write(const Effect& effect) {
    const std::uint32_t index = effect.output & ~per_rank;
    if (index >= size()) {
      throw Error(text("LP ", effect.cause.target,
                       " wrote to an Output that was not assigned from open() or attach()."));
    }
    Sink& sink = sinks_[index];
    sink.written = true;
    if (sink.file) {
      sink.extent = {sink.extent.bytes + effect.text.size(),
                     crc32(std::as_bytes(std::span(effect.text)), sink.extent.checksum)};
    }
    check(sink.stream->write(effect.text.data(), static_cast<std::streamsize>(effect.text.size())),
          sink);
  }

  static void check(const std::ostream& stream, const Sink& sink) {
    if (!stream)
      throw Error(text("cannot write to ", sink.name, sink.file ? ": " + system_cause() : ""));
  }

  Vector<Sink> sinks_;
  Vector<Extent> resumed_;
};

}  // namespace warpkit::detail
