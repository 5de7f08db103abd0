// The observer of a program: it shows progress, and records only if a flag asks for that.
#pragma once

#include <vector>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/host/once.hpp>
#include <warpkit/observe/policy.hpp>
#include <warpkit/storage/event.hpp>
#include <warpkit/summary.hpp>

namespace warpkit::observe {
class Recorder;
}

namespace warpkit::detail {

class OptionalRecorder {
 public:
  static constexpr Axis axis = Axis::observe;
  static constexpr std::string_view name = "observe::Recorder";

  WARPKIT_DETAIL_SHELL OptionalRecorder();
  WARPKIT_DETAIL_SHELL ~OptionalRecorder();

  class Probe {
   public:
    static constexpr bool counts_anti_events = true;

    WARPKIT_DETAIL_SHELL Probe(OptionalRecorder& owner, const Setting& setting);
    WARPKIT_DETAIL_SHELL Probe(Probe&& other) noexcept;
    WARPKIT_DETAIL_SHELL ~Probe();

    [[nodiscard]] bool sees_events() const { return records_; }
    [[nodiscard]] WARPKIT_DETAIL_SHELL bool watches_commits() const;
    WARPKIT_DETAIL_SHELL void started(Stamp end);
    WARPKIT_DETAIL_SHELL void advanced(const Progress& progress);
    [[gnu::noinline]] WARPKIT_DETAIL_SHELL void enter(observe::Activity next);

    void saving(const EventHeader& event) { pass(Hook::saving, event); }
    void executing(const EventHeader& event) { pass(Hook::executing, event); }
    void executed(const EventHeader& event) { pass(Hook::executed, event); }
    void undone(const EventHeader& event) { pass(Hook::undone, event); }
    void cancelled(const EventHeader& event, WorkerId to) { pass(Hook::cancelled, event, to); }
    void committed(const EventHeader& event, std::uint64_t sends) {
      pass(Hook::committed, event, sends);
    }
    void rolled_back(const EventHeader& cause, WorkerId by, std::size_t count) {
      pass(Hook::rolled_back, cause, by, count);
    }
    /// Only a copy's address is taken, so that a new event can stay in registers.
    void staged(const EventHeader& event, bool local) {
      if (records_) [[unlikely]]
        record(Hook::staged, EventHeader(event), local ? 1 : 0, 0);
    }

   private:
    friend OptionalRecorder;
    enum class Hook {
      saving,
      executing,
      executed,
      staged,
      undone,
      cancelled,
      committed,
      rolled_back
    };
    struct Probes;

    [[gnu::always_inline]] void pass(Hook hook, const EventHeader& event, std::uint64_t number = 0,
                                     std::size_t count = 0) {
      if (records_) [[unlikely]]
        record(hook, event, number, count);
    }

    [[gnu::noinline]] WARPKIT_DETAIL_SHELL void record(Hook hook, const EventHeader& event,
                                                       std::uint64_t number, std::size_t count);

    bool records_;
    UniquePtr<Probes> probes_;
  };

  Probe probe(const Setting& setting) { return {*this, setting}; }
  WARPKIT_DETAIL_SHELL void stopped() noexcept;
  WARPKIT_DETAIL_SHELL void finished(const std::vector<Probe*>& probes, const Summary& summary,
                                     FunctionRef<std::vector<Bytes>(const Bytes&)> exchange);

  UniquePtr<observe::Recorder> recorder;
  bool records = false;  ///< read when the LPs are made
};

}  // namespace warpkit::detail

#ifdef WARPKIT_DETAIL_INCLUDE_BODIES
#include <warpkit/program/optional_recorder.ipp>
#endif
