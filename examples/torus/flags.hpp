// The command line and the figures of the torus model.
#pragma once

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "torus/torus.hpp"

namespace torus {

inline void add_flags(CLI::App& app, Model& model) {
  Parameters& p = model.parameters;
  app.add_option("--radix", p.radix, "k, the nodes along each dimension");
  app.add_option("--dimensions", p.dimensions, "n; there are k^n nodes");
  warpkit::program::add_choice(
      app, "--network", p.network, {"latency", "contention"},
      "A delay per message, or packets that compete for links and buffers");
  app.add_option("--hop-latency", p.hop_latency, "Nanoseconds from one router to the next");
  app.add_option("--bandwidth", p.bandwidth, "Bytes per nanosecond on each link; may be inf");
  app.add_option("--packet-bytes", p.packet_bytes, "The size of a full packet");
  app.add_option("--buffers", p.buffers, "Packets per virtual channel of each input");

  warpkit::program::add_choice(app, "--pattern", p.pattern,
                               {"shift", "ring", "transpose", "reversal", "complement", "uniform"},
                               "Where generated messages go");
  app.add_option("--shift", p.shift, "How many nodes ahead the shift pattern sends");
  warpkit::program::add_choice(app, "--arrivals", p.arrivals, {"deterministic", "poisson"},
                               "How generated messages are spaced");
  app.add_option("--interval", p.interval, "Mean nanoseconds between a node's messages");
  app.add_option("--messages", p.messages, "Messages that each node generates");
  app.add_option("--message-bytes", p.message_bytes, "The size of a generated message");

  app.add_option("--tasks", p.tasks, "Run an application's trace in place of generated traffic")
      ->type_name("FILE")
      ->excludes("--pattern", "--shift", "--arrivals", "--interval", "--messages",
                 "--message-bytes");
}

inline warpkit::program::Figures figures(const Results& results) {
  warpkit::program::Figures all{
      {"run_time_ns", results.run_time},        {"tasks", results.tasks},
      {"messages_sent", results.messages_sent}, {"messages_delivered", results.messages_delivered},
      {"packets_sent", results.packets_sent},   {"packets_delivered", results.packets_delivered},
      {"mean_hops", results.mean_hops},         {"mean_latency_ns", results.mean_latency},
      {"max_latency_ns", results.max_latency},  {"mean_link_use", results.mean_link_use}};
  if (results.max_link_use) all.push_back({"max_link_use", *results.max_link_use});
  return all;
}

}  // namespace torus
