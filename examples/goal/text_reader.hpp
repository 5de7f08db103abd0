// Reads one rank's block of a schedule's text.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "goal/plan.hpp"
#include "goal/words.hpp"

namespace goal {

class TextReader {
 public:
  TextReader(const Source& source, const Block& block, std::uint32_t ranks)
      : source_(&source),
        ranks_(ranks),
        text_(source.read(block.begin, block.end - block.begin)),
        words_(source, text_, block.line),
        table_(std::bit_ceil(2 * static_cast<std::size_t>(std::ranges::count(text_, ':')) + 1),
               none) {
    while (words_.next_statement()) read_statement();
  }

  TextReader(const TextReader&) = delete;
  TextReader& operator=(const TextReader&) = delete;
  ~TextReader() = default;

  /// Call once.
  Plan plan() {
    std::vector<Dependency> dependencies;
    dependencies.reserve(requirements_.size());
    for (const Requirement& each : requirements_)
      dependencies.push_back(
          {find(each.follower, each.line), find(each.leader, each.line), each.on_start});
    Plan plan(std::move(operations_), dependencies);
    const std::vector<std::uint32_t> ring = plan.cycle();
    if (ring.empty()) return plan;

    const auto closing = std::ranges::find_if(dependencies, [&](const Dependency& each) {
      return each.follower == ring.back() && each.leader == ring.front();
    });
    std::string chain;
    for (std::size_t i = 0; i < ring.size() && i < 8; ++i)
      chain += example::quote(labels_[ring[i]].text) + " waits for ";
    if (ring.size() > 8) chain += example::text("(", ring.size() - 8, " more), which wait for ");
    throw source_->error_at(
        requirements_[static_cast<std::size_t>(closing - dependencies.begin())].line,
        "the dependencies form a cycle: ", chain, example::quote(labels_[ring.front()].text));
  }

  [[nodiscard]] std::vector<Origin> origins() const {
    std::vector<Origin> all;
    all.reserve(labels_.size());
    for (const Label& label : labels_) all.push_back({label.line, std::string(label.text)});
    return all;
  }

 private:
  struct Label {
    std::string_view text;
    std::uint64_t line;
  };
  struct Requirement {
    std::string_view follower;
    std::string_view leader;
    std::uint64_t line;
    bool on_start;
  };

  void read_statement() {
    std::string_view first = words_.next();
    std::string_view second = words_.next();
    if (const bool on_start = Words::is(second, "irequires");
        on_start || Words::is(second, "requires")) {
      const std::string_view leader = words_.next();
      if (leader.empty()) throw words_.unexpected(leader, "a label");
      requirements_.push_back({first, leader, words_.line(), on_start});
      return words_.expect("");
    }
    std::string_view label;
    if (second == ":") {
      label = std::exchange(first, words_.next());
      second = words_.next();
      std::uint32_t& known = slot(label);
      if (known != none) {
        throw words_.error("the label ", example::quote(label),
                           " is given twice, here and on line ", labels_[known].line);
      }
      known = static_cast<std::uint32_t>(labels_.size());
    }
    labels_.push_back({label, words_.line()});
    operations_.push_back(read_operation(first, second));
    if (const auto fault = fault_in(operations_.back(), ranks_)) throw words_.error(*fault);
  }

  Operation read_operation(std::string_view verb, std::string_view size) {
    Operation operation;
    if (Words::is(verb, "calc")) {
      operation.size = words_.number(size, "a time in whole nanoseconds", max_calc);
    } else if (const bool sends = Words::is(verb, "send"); sends || Words::is(verb, "recv")) {
      operation.kind = sends ? Kind::send : Kind::recv;
      const bool has_unit = size.size() > 1 && (size.ends_with('b') || size.ends_with('B'));
      operation.size = words_.number(size.substr(0, size.size() - (has_unit ? 1 : 0)),
                                     "a size such as 64b", max_message_bytes);
      if (!has_unit) words_.expect("b");
      words_.expect(sends ? "to" : "from");
      const std::string_view peer = words_.next();
      operation.peer =
          peer == "-1" ? any : static_cast<std::uint32_t>(words_.number(peer, "a rank", any));
    } else {
      throw words_.unexpected(verb, "calc, send, recv, or a label and `requires`");
    }
    read_options(operation);
    return operation;
  }

  void read_options(Operation& operation) {
    unsigned given = 0;
    for (std::string_view name = words_.next(); !name.empty(); name = words_.next()) {
      const bool is_message = operation.kind != Kind::calc;
      const unsigned option = Words::is(name, "cpu")                 ? 1
                              : is_message && Words::is(name, "nic") ? 2
                              : is_message && Words::is(name, "tag") ? 4
                                                                     : 0;
      if (option == 0) throw words_.unexpected(name, is_message ? "tag, cpu or nic" : "cpu");
      if ((std::exchange(given, given | option) & option) != 0)
        throw words_.error(example::quote(name), " is given twice");
      const std::string_view value = words_.next();
      if (option == 4) {
        const std::size_t sign = value.starts_with('-') ? 1 : 0;
        const std::uint64_t tag = words_.number(value.substr(sign), "a tag", ~std::uint64_t{0});
        operation.tag = static_cast<std::uint32_t>(sign != 0 ? 0 - tag : tag);
      } else {
        (option == 1 ? operation.cpu : operation.nic) =
            static_cast<std::uint8_t>(words_.number(value, option == 1 ? "a CPU" : "a NIC", 255));
      }
    }
  }

  std::uint32_t& slot(std::string_view label) {
    for (std::size_t at = std::hash<std::string_view>{}(label);; ++at) {
      std::uint32_t& entry = table_[at & (table_.size() - 1)];
      if (entry == none || labels_[entry].text == label) return entry;
    }
  }

  std::uint32_t find(std::string_view label, std::uint64_t line) {
    const std::uint32_t index = slot(label);
    if (index != none) return index;
    throw source_->error_at(line, "this rank has no label ", example::quote(label));
  }

  const Source* source_;
  std::uint32_t ranks_;
  std::string text_;
  Words words_;
  std::vector<std::uint32_t> table_;  ///< of labels; never more than half full
  std::vector<Label> labels_;         ///< by operation
  std::vector<Operation> operations_;
  std::vector<Requirement> requirements_;
};

}  // namespace goal
