// Writes the usual collective operations as GOAL text, after Thakur, Rabenseifner and Gropp,
// "Optimization of Collective Communication Operations in MPICH". The root is rank 0.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <utility>

#include "common/limits.hpp"
#include "common/text_file.hpp"
#include "goal/plan.hpp"
#include "goal/source.hpp"

namespace goal {

enum class Collective : std::uint8_t {
  barrier,
  broadcast,
  reduce,
  allreduce,
  gather,
  scatter,
  allgather,
  alltoall
};

struct Recipe {
  Collective collective = Collective::barrier;
  std::uint32_t ranks = 64;
  std::uint64_t bytes = 1024;
  std::uint32_t rounds = 1;
  std::uint64_t calc = 0;  ///< nanoseconds before each round
};

/// A rank goes through phases, each of which waits for all of the last.
class Generator {
 public:
  static std::string text(const Recipe& recipe) {
    example::require_between("--ranks", recipe.ranks, 1, max_ranks);
    example::require_between("--bytes", recipe.bytes, 0, max_message_bytes);
    example::require_between("--rounds", recipe.rounds, 1, 1'000'000'000);
    example::require_between("--calc", recipe.calc, 0, max_calc);
    std::string out = "num_ranks " + std::to_string(recipe.ranks) + "\n";
    for (std::uint32_t rank = 0; rank < recipe.ranks; ++rank) {
      out += "\nrank " + std::to_string(rank) + " {\n";
      Generator generator(recipe, rank, out);
      for (std::uint32_t round = 0; round < recipe.rounds; ++round) generator.add_round(round);
      out += "}\n";
    }
    return out;
  }

 private:
  Generator(const Recipe& recipe, std::uint32_t rank, std::string& out)
      : recipe_(recipe), size_(recipe.ranks), me_(rank), out_(&out) {}

  void add_round(std::uint32_t round) {
    tag_ = round;
    if (recipe_.calc > 0) add("calc " + std::to_string(recipe_.calc)), next_phase();
    switch (recipe_.collective) {
      case Collective::barrier:  // dissemination
        for (std::uint32_t by = 1; by < size_; by *= 2) shift(by, 1), next_phase();
        break;
      case Collective::broadcast:
        return broadcast();
      case Collective::reduce:
        return reduce();
      case Collective::allreduce:
        return allreduce();
      case Collective::gather:
      case Collective::scatter:
        for (std::uint32_t peer = me_ == 0 ? 1 : 0; peer < (me_ == 0 ? size_ : 1); ++peer)
          (me_ == 0) == (recipe_.collective == Collective::gather) ? recv(peer) : send(peer);
        return next_phase();
      case Collective::allgather:  // round a ring
        for (std::uint32_t step = 1; step < size_; ++step) shift(1, recipe_.bytes), next_phase();
        break;
      case Collective::alltoall:
        for (std::uint32_t by = 1; by < size_; ++by) shift(by, recipe_.bytes);
        next_phase();
    }
  }

  /// A binomial tree, as is the next.
  void broadcast() {
    if (me_ > 0) recv(me_ - std::bit_floor(me_)), next_phase();
    for (std::uint32_t by = std::bit_ceil(me_ + 1); me_ + by < size_; by *= 2) send(me_ + by);
    next_phase();
  }

  void reduce() {
    for (std::uint32_t by = std::bit_ceil(me_ + 1); me_ + by < size_; by *= 2) recv(me_ + by);
    next_phase();
    if (me_ > 0) send(me_ - std::bit_floor(me_)), next_phase();
  }

  /// Recursive doubling. The ranks beyond a power of two have a partner act for them.
  void allreduce() {
    const std::uint32_t core = std::bit_floor(size_);
    if (me_ >= core) return send(me_ - core), next_phase(), recv(me_ - core), next_phase();
    if (me_ + core < size_) recv(me_ + core), next_phase();
    for (std::uint32_t bit = 1; bit < core; bit *= 2)
      send(me_ ^ bit), recv(me_ ^ bit), next_phase();
    if (me_ + core < size_) send(me_ + core), next_phase();
  }

  void shift(std::uint32_t by, std::uint64_t bytes) {
    message("send ", bytes, "b to ", (me_ + by) % size_);
    message("recv ", bytes, "b from ", (me_ + size_ - by) % size_);
  }
  void send(std::uint32_t to) { message("send ", recipe_.bytes, "b to ", to); }
  void recv(std::uint32_t from) { message("recv ", recipe_.bytes, "b from ", from); }

  void message(const char* verb, std::uint64_t bytes, const char* word, std::uint32_t peer) {
    add(verb + std::to_string(bytes) + word + std::to_string(peer) + " tag " +
        std::to_string(tag_));
  }

  void add(const std::string& operation) {
    // A wide phase ends in one operation, so that the next needs few dependencies.
    if (phase_ == next_ && phase_ - awaited_ > 2) join();
    write(operation, awaited_, phase_);
  }

  void join() {
    write("calc 0", awaited_, phase_);
    next_phase();
  }

  void write(const std::string& operation, std::uint64_t from, std::uint64_t to) {
    const std::string label = "l" + std::to_string(next_++);
    *out_ += label + ": " + operation + "\n";
    for (; from < to; ++from) *out_ += label + " requires l" + std::to_string(from) + "\n";
    if (out_->size() > Source::max_held_bytes / 2)
      throw example::error("the schedule would pass 1 GiB: ask for fewer --ranks or --rounds");
  }

  void next_phase() {
    if (next_ > phase_) awaited_ = std::exchange(phase_, next_);
  }

  Recipe recipe_;
  std::uint32_t size_;
  std::uint32_t me_;
  std::string* out_;
  std::uint32_t tag_ = 0;
  std::uint64_t awaited_ = 1;  ///< the first label of the last phase,
  std::uint64_t phase_ = 1;    ///< and of this one
  std::uint64_t next_ = 1;
};

}  // namespace goal
