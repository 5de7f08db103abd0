// The streams that a simulation writes to. Only rank 0 touches those that all ranks share.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <span>
#include <string>
#include <utility>

#include <warpkit/base/error.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/io/checksum.hpp>
#include <warpkit/io/write_file.hpp>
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

/// Readies a file of output for a run: takes it from other processes' reach, and cuts it to length.
class OutputFile final : public Sink {
 public:
  /// The file keeps its content until `claim`, so a run that is refused loses nothing.
  [[gnu::cold]] OutputFile(const std::string& path, bool writer)
      : Sink(stream_, path), is_fresh_(writer) {
    if (!writer) return;
    stream_.open(name_, std::ios::binary | std::ios::app);
    if (!stream_) throw_error("cannot open ", name_, " for writing: ", system_cause());
    unsynced_name_ = follow_links(name_);
  }

  ~OutputFile() override {
    if (claimed_ >= 0) ::close(claimed_);
  }

  void begin() override {
    if (is_fresh_) extent = claim(extent);
    is_fresh_ = false;
  }

  void write(const std::string& words) override {
    extent = {extent.bytes + words.size(), crc32(std::as_bytes(std::span(words)), extent.checksum)};
    Sink::write(words);
  }

  [[nodiscard]] std::string cause() const override { return ": " + system_cause(); }

  /// Cuts the file back to what a snapshot had `written`, and returns what it then holds.
  [[gnu::cold]] Extent claim(Extent written) {
    struct stat status {};
    // A device or a pipe cannot be truncated, and need not be.
    if (::stat(name_.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return {};
    if (status.st_size == 0) written = {};
    if (written.bytes != 0 && !starts_with(written)) {
      throw_error("cannot continue ", name_,
                  ": it does not begin with what was written up to the snapshot. Move it "
                  "away, or open another file.");
    }
    if (claimed_ < 0) claimed_ = ::open(name_.c_str(), O_WRONLY | O_CLOEXEC);
    if (claimed_ >= 0 && !lock()) {
      throw_error("another process is writing ", name_,
                  ". If the two are ranks of one MPI job, set Options::transport to "
                  "transport::Mpi{}; without it, each runs the whole model.");
    }
    if (claimed_ < 0 || ::ftruncate(claimed_, static_cast<off_t>(written.bytes)) != 0)
      throw_error("cannot empty ", name_, ": ", system_cause());
    return written;
  }

  /// Puts what the stream has flushed on the disk, and the file's name too.
  [[gnu::cold]] void sync() override {
    if (claimed_ < 0) return;
    // EINVAL: the file system has no way to sync.
    if (::fsync(claimed_) != 0 && errno != EINVAL)
      throw_error("cannot write to ", name_, ": ", system_cause());
    if (!unsynced_name_.empty()) sync_folder_of(std::exchange(unsynced_name_, {}));
  }

 private:
  /// The lock is the process's, so its own simulations may share a file. A file system that has no
  /// locks refuses nobody.
  [[nodiscard]] bool lock() const {
    struct flock whole {};
    whole.l_type = F_WRLCK;
    whole.l_whence = SEEK_SET;
    return ::fcntl(claimed_, F_SETLK, &whole) == 0 || (errno != EACCES && errno != EAGAIN);
  }

  [[nodiscard]] bool starts_with(const Extent& written) const {
    std::ifstream file(name_, std::ios::binary);
    std::array<char, 4096> buffer{};
    std::uint32_t checksum = 0;
    for (std::uint64_t left = written.bytes; left > 0 && file;) {
      const std::size_t count = std::min<std::uint64_t>(left, buffer.size());
      file.read(buffer.data(), static_cast<std::streamsize>(count));
      checksum = crc32(std::as_bytes(std::span(buffer.data(), count)), checksum);
      left -= count;
    }
    return file && checksum == written.checksum;
  }

  std::filesystem::path unsynced_name_;
  std::ofstream stream_;
  int claimed_ = -1;
  bool is_fresh_;
};

}  // namespace warpkit::detail
