// How a program prints a run: for people, or as one line of JSON.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <iostream>
#include <string>

#include <warpkit/host/once.hpp>
#include <warpkit/observe/escape.hpp>
#include <warpkit/program/request.hpp>

namespace warpkit {
namespace detail {

inline std::string hexadecimal(std::uint64_t digest) {
  std::array<char, 16> digits{};
  const std::string few(digits.data(), std::to_chars(digits.begin(), digits.end(), digest, 16).ptr);
  return std::string(digits.size() - few.size(), '0') + few;
}

class JsonLine {
 public:
  void add(std::string_view key, std::string_view words) { add_spelt(key, json_string(words)); }
  void add(std::string_view key, std::integral auto count) { add_spelt(key, text(count)); }

  /// A reader that tells the two kinds of number apart finds the same kind in every run.
  void add(std::string_view key, double value) {
    const std::string number = json_number(value);
    add_spelt(key, number.find_first_of(".en") == number.npos ? number + ".0" : number);
  }

  void add(std::string_view key, const std::vector<std::int64_t>& counts) {
    std::string list;
    for (const std::int64_t count : counts) list += text(list.empty() ? "" : ",", count);
    add_spelt(key, "[" + list + "]");
  }

  [[nodiscard]] std::string line() const {
    std::string out;
    for (const auto& [key, value] : members_) out += text(out.empty() ? "{" : ",", key, ":", value);
    return out + "}\n";
  }

 private:
  void add_spelt(std::string_view key, std::string value) {
    const std::string quoted = json_string(key);
    for (auto& member : members_) {
      if (member.first == quoted) return member.second.swap(value);
    }
    members_.emplace_back(quoted, std::move(value));
  }

  std::vector<std::pair<std::string, std::string>> members_;
};

inline std::string json_line(const program::Outcome& outcome) {
  const Summary& run = outcome.summary;
  JsonLine json;
  json.add("committed_events", run.committed_events);
  json.add("executed_events", run.executed_events);
  json.add("undone_events", run.undone_events);
  json.add("efficiency", run.efficiency());
  json.add("event_rate", run.event_rate());
  json.add("wall_seconds", run.wall_seconds);
  if (outcome.digest) json.add("digest", hexadecimal(*outcome.digest));
  json.add("stop_reason", to_string(run.stop_reason));
  json.add("time", run.time);
  if (!run.time_unit.empty()) json.add("time_unit", run.time_unit);
  json.add("workers", run.layout.workers);
  json.add("workers_used", run.workers_used);
  json.add("workers_reason", run.workers_reason);
  json.add("execution", run.execution);
  json.add("window_events", run.window_events);
  json.add("spoilt_windows", run.spoilt_windows);
  json.add("safe_events", run.safe_events);
  json.add("replayed_events", run.replayed_events);
  json.add("repeated_sends", run.repeated_sends);
  json.add("rollbacks", run.rollbacks);
  json.add("multi_events", run.multi_events);
  json.add("gvt_rounds", run.gvt_rounds);
  json.add("gvt_lag", run.gvt_lag);
  json.add("reductions", run.reductions);
  json.add("remote_events", run.remote_events);
  json.add("anti_events", run.anti_events);
  json.add("held_events", run.held_events);
  json.add("annihilated_events", run.annihilated_events);
  json.add("messages", run.messages);
  json.add("bytes", run.bytes);
  json.add("migrations", run.migrations);
  json.add("idle_seconds", run.idle_seconds);
  json.add("peak_bytes", run.peak_bytes);
  json.add("policies", run.policies);
  for (const program::Figure& figure : outcome.figures)
    std::visit([&](const auto& value) { json.add(figure.key, value); }, figure.value);
  return json.line();
}

inline void print_for_people(const program::Outcome& outcome) {
  std::cout << outcome.summary;
  if (outcome.digest) std::cout << "digest      " << hexadecimal(*outcome.digest) << '\n';
  std::size_t width = 11;
  for (const program::Figure& figure : outcome.figures) width = std::max(width, figure.key.size());
  for (const program::Figure& figure : outcome.figures) {
    const auto show = [&]<class Value>(const Value& value) {
      if constexpr (std::same_as<Value, std::vector<std::int64_t>>) {
        for (std::size_t i = 0; i < value.size(); ++i)
          std::cout << text(figure.key, '[', i, "] ", value[i], '\n');
      } else {
        std::cout << figure.key << std::string(width + 1 - figure.key.size(), ' ') << value << '\n';
      }
    };
    std::visit(show, figure.value);
  }
}

}  // namespace detail

namespace program {

/// On rank 0 only.
template <class = void>
[[gnu::cold, gnu::noinline]] void print(const Request& request, const Outcome& outcome) {
  if (!request.speaks) return;
  const Layout& layout = outcome.summary.layout;
  if (outcome.summary.workers_used > layout.cores * layout.ranks && !layout.simulated) {
    std::cerr << "warning: " << layout.threads << " threads shared " << layout.cores << " core(s)."
              << (layout.ranks > 1 ? " Try `mpirun --bind-to none`, or fewer threads.\n" : "\n");
  }
  if (!request.json) return detail::print_for_people(outcome);
  std::cout << detail::json_line(outcome);
}
WARPKIT_DETAIL_ONCE(void print<>(const Request&, const Outcome&));

}  // namespace program
}  // namespace warpkit
