// Tokens pass between LPs, in shapes that strain a synchronisation policy in different ways.
// `rings` is Multiple Rings from Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation". The other shapes and the changes of phase are from Marín's paper on automatic Time
// Warp for bulk-synchronous computers.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "common/grain.hpp"
#include "common/limits.hpp"

namespace rings {

enum class Shape : std::uint8_t { rings, random, pipeline, producer_consumer };

inline constexpr double never = std::numeric_limits<double>::infinity();

struct Parameters {
  Shape shape = Shape::rings;
  std::uint32_t lps = 1024;
  std::uint32_t tokens = 1;   // that each LP starts with, except in a pipeline and at a producer
  std::uint32_t hops = 2000;  // in a token's life, except in a pipeline
  std::uint32_t stride = 1;   // between neighbours on a ring
  std::uint32_t items = 100;  // tokens that each producer makes, one after another
  double lookahead = 0.1;
  double biased_from = never;
  double biased_until = never;
  double double_at = never;
  double grain = 0;  // nanoseconds of work per event
};

struct Token {
  std::uint32_t hops_left = 0;
  bool doubled = false;
};

struct Produce {};

struct Course {
  Parameters parameters;
  example::Grain grain;

  /// Producers have the first ids. Nothing is sent to them, so nothing ever rolls them back.
  [[nodiscard]] std::uint32_t producers() const {
    if (parameters.shape == Shape::pipeline) return 1;
    return parameters.shape == Shape::producer_consumer ? std::max(1U, parameters.lps / 8) : 0;
  }

  [[nodiscard]] Token new_token() const {
    return {.hops_left =
                parameters.shape == Shape::pipeline ? parameters.lps - 1 : parameters.hops};
  }

  [[nodiscard]] warpkit::LpId next(warpkit::LpId id, warpkit::Random& random) const {
    if (parameters.shape == Shape::pipeline) return id + 1;
    if (parameters.shape == Shape::rings) return (id + parameters.stride) % parameters.lps;
    return producers() + random.integer(parameters.lps - producers());
  }

  /// The mean is 1 in both phases. Biased delays are nearly equal, which makes stragglers rare.
  [[nodiscard]] double delay(double now, warpkit::Random& random) const {
    if (parameters.biased_from <= now && now < parameters.biased_until) {
      return random.uniform(0.9, 1.1);
    }
    return parameters.lookahead + random.exponential(1 - parameters.lookahead);
  }
};

struct Results {
  std::int64_t created = 0;
  std::int64_t retired = 0;
  std::int64_t hops = 0;
  double last_retirement = 0;

  friend Results operator+(const Results& a, const Results& b) {
    return {a.created + b.created, a.retired + b.retired, a.hops + b.hops,
            std::max(a.last_retirement, b.last_retirement)};
  }
};

struct Node {
  using Events = warpkit::Events<Token, Produce>;
  using Shared = Course;

  Results counts;
  example::Digest digest;

  void start(auto& lp) {
    const Course& course = lp.shared();
    if (lp.id() < course.producers()) {
      lp.send(lp.self(), course.delay(lp.now(), lp.random()), Produce{});
    } else if (course.parameters.shape != Shape::pipeline) {
      for (std::uint32_t i = 0; i < course.parameters.tokens; ++i) create(course.new_token(), lp);
    }
  }

  void handle(const Produce& /*produce*/, auto& lp) {
    const Course& course = lp.shared();
    digest.fold(lp);
    course.grain.spend(lp);
    create(course.new_token(), lp);
    if (counts.created < course.parameters.items) {
      lp.send(lp.self(), course.delay(lp.now(), lp.random()), Produce{});
    }
  }

  void handle(const Token& arrived, auto& lp) {
    digest.fold(lp);
    lp.shared().grain.spend(lp);
    ++counts.hops;
    Token token = arrived;
    if (--token.hops_left == 0) {
      ++counts.retired;
      counts.last_retirement = lp.now();
      return;
    }
    if (!token.doubled && lp.now() >= lp.shared().parameters.double_at) {
      token.doubled = true;
      create(token, lp);
    }
    pass(token, lp);
  }

 private:
  void create(Token token, auto& lp) {
    ++counts.created;
    pass(token, lp);
  }

  static void pass(Token token, auto& lp) {
    // Two statements, since the order in which arguments draw from the stream is unspecified.
    const warpkit::LpId to = lp.shared().next(lp.id(), lp.random());
    lp.send(to, lp.shared().delay(lp.now(), lp.random()), token);
  }
};

struct Model {
  using Lps = warpkit::Lps<Node>;

  Parameters parameters;

  void build(auto& simulation) const {
    validate();
    simulation.add(parameters.lps, Node{});
    simulation.share(Course{parameters, example::Grain(parameters.grain)});
  }

  std::uint64_t digest(auto& simulation) const { return example::total_digest<Node>(simulation); }

  Results results(auto& simulation) const {
    return simulation.reduce(Results{}, [](const Node& node) { return node.counts; });
  }

 private:
  void validate() const {
    constexpr std::uint32_t max_lps = 10'000'000;
    constexpr std::uint32_t max_tokens = 100'000'000;
    example::require_between("--lps", parameters.lps, 2, max_lps);
    example::require_between("--tokens", parameters.tokens, 1, max_tokens);
    example::require_between("--lps times --tokens",
                             std::uint64_t{parameters.lps} * parameters.tokens, 1, max_tokens);
    example::require_between("--hops", parameters.hops, 1, 1'000'000'000);
    example::require_between("--stride", parameters.stride, 1, max_lps);
    example::require_between("--items", parameters.items, 1, 1'000'000'000);
    example::require_between("--lookahead", parameters.lookahead, 0, 1);
    example::require_between("--biased-from", parameters.biased_from, 0, never);
    example::require_between("--biased-until", parameters.biased_until, 0, never);
    if (parameters.biased_until < parameters.biased_from) {
      throw warpkit::Error("--biased-until needs a --biased-from that is no later");
    }
    example::require_between("--double-at", parameters.double_at, 0, never);
    example::require_between("--grain", parameters.grain, 0, 1e9);
  }
};

}  // namespace rings
