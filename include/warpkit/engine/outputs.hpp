// The streams that a simulation writes to. Only rank 0 touches them.
#pragma once

#include <cerrno>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <memory>
#include <string>
#include <system_error>
#include <vector>

#include <warpkit/engine/effects.hpp>
#include <warpkit/model/error.hpp>

namespace warpkit::detail {

class Outputs {
 public:
  explicit Outputs(std::ostream* standard) { attach(standard != nullptr ? *standard : std::cout); }

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(sinks_.size()); }

  void attach(std::ostream& stream) { sinks_.push_back({&stream, nullptr, "an output stream"}); }

  void open(const std::string& path, bool writer) {
    auto file = std::make_unique<std::ofstream>();
    if (writer) file->open(path, std::ios::binary);
    if (writer && !*file)
      throw Error(
          text("cannot open ", path, " for writing: ", std::generic_category().message(errno)));
    std::ostream* stream = file.get();
    sinks_.push_back({stream, std::move(file), path});
  }

  void carry_out(const Effect& effect) {
    if (!effect.callback) {
      if (effect.output >= size())
        throw Error(text("LP ", effect.cause.target,
                         " wrote to an Output that this simulation did not give out."));
      Sink& sink = sinks_[effect.output];
      sink.written = true;
      return check(
          sink.stream->write(effect.text.data(), static_cast<std::streamsize>(effect.text.size())),
          sink);
    }
    try {
      effect.callback();
    } catch (...) {
      std::throw_with_nested(Error(
          text("a commit callback of LP ", effect.cause.target, " threw: ", current_cause())));
    }
  }

  void flush() {
    for (Sink& sink : sinks_) {
      if (std::exchange(sink.written, false)) check(sink.stream->flush(), sink);
    }
  }

 private:
  struct Sink {
    std::ostream* stream;
    std::unique_ptr<std::ofstream> file;
    std::string name;
    bool written = false;
  };

  static void check(const std::ostream& stream, const Sink& sink) {
    if (stream) return;
    throw Error(text("cannot write to ", sink.name,
                     sink.file ? ": " + std::generic_category().message(errno) : ""));
  }

  std::vector<Sink> sinks_;
};

}  // namespace warpkit::detail
