// The bodies for rehearsals.hpp.
#pragma once

#include <algorithm>

#include <warpkit/check/rehearsals.hpp>
#include <warpkit/engine/host.hpp>

namespace warpkit::detail {

void Image::note_opaque(std::string_view type) {
  if (std::count(opaque_->begin(), opaque_->end(), type) > 0) return;
  opaque_->push_back(std::string(type));
  sort_by(*opaque_, [](const std::string& name) { return std::string_view(name); });
}

void Image::clear() {
  bytes_.clear();
  leaves_.clear();
}

std::optional<std::string> Image::difference(const Image& other) const {
  std::size_t j = 0;
  for (std::size_t i = 0; i < leaves_.size(); ++i, ++j) {
    const Leaf& mine = leaves_[i];
    if (j == other.leaves_.size()) return describe(mine, 0);
    const Leaf& theirs = other.leaves_[j];
    if (mine.copy && theirs.copy && mine.equal == theirs.equal) {
      if (mine.equal(mine.copy.get(), theirs.copy.get())) {
        i += mine.parts;
        j += theirs.parts;
      } else if (mine.parts == 0) {
        return describe(mine, 0);
      }
    } else if (const auto a = content(mine), b = other.content(theirs); a != b) {
      return describe(mine,
                      static_cast<std::size_t>(
                          std::mismatch(a.begin(), a.end(), b.begin(), b.end()).first - a.begin()));
    }
  }
  if (j < other.leaves_.size()) return describe(other.leaves_[j], 0);
  return std::nullopt;
}

std::string Image::describe(const Leaf& leaf, std::size_t byte) {
  const Place& place = leaf.place;
  const std::size_t offset = place.offset + (place.inside && leaf.verbatim ? byte : 0);
  return text(
      place.pointers > 0 ? "what is pointed to by " : "",
      place.member == 0 ? "the state" : text("member ", place.member, " (", place.type, ")"),
      " at byte offset ", offset);
}

void Image::raw(const void* data, std::size_t size, bool verbatim) {
  leaves_.push_back({place_, bytes_.size(), size, verbatim});
  if (size != 0) bytes_.append(static_cast<const char*>(data), size);
}

std::vector<std::string> Rehearsals::run(Engine& engine, bool is_sequential, std::uint64_t end,
                                         Stamp end_stamp, FunctionRef<void(Kernel&)> execute_next) {
  if (!is_sequential && !engine.options().sequential)
    throw_error("check() runs on one core: choose sync::Sequential, or set Options::sequential.");
  require_runnable(engine, end);
  engine.run_event_by_event(end_stamp, execute_next);
  return opaque_;
}

void Rehearsals::begin(Outcome& outcome) { (notes_ = &outcome.actions)->clear(); }
void Rehearsals::note_exception() { notes_->append_bytes(current_cause()); }

void Rehearsals::add(Effect&& effect) {
  notes_->append_bytes(effect.callback ? "callback" : text(effect.output, ':', effect.text));
}

void Rehearsals::add(Halt&& halt) {
  notes_->append_bytes(
      text(halt.at.time, ' ', halt.at.tie, ' ', halt.at.serial, ' ', halt.message));
}

void Rehearsals::require_same_as_before(const char* before, const char* after) const {
  if (const auto found = before_.difference(scratch_))
    throw_error(environment().describe(event_.target, event_.key), ": ", before, *found, after);
}

void Rehearsals::require_repeatable() const {
  const auto found = first_.state.difference(second_.state);
  if (!found && !first_.actions.difference(second_.actions)) return;
  throw_error(environment().describe(event_.target, event_.key),
              ": the handler is not repeatable: run again, it ",
              found ? text("differs in ", *found) : "sends, prints or draws differently",
              ". It may depend only on its LP, the event and `lp`: look for a global or static "
              "variable, rand() or a clock.");
}

}  // namespace warpkit::detail
