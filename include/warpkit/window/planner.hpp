// Chooses the width of the windows, and says whether they pay. Every rank gives it the same
// figures, and so gets the same answers. Widths and delays are in ticks of virtual time.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>

#include <warpkit/balance/sampler.hpp>

namespace warpkit::detail {

struct WindowRules {
  double promise = 0;  ///< the least delay between LPs; 0 if the model promises none
  bool may_guess = false;
  bool insists = false;  ///< on windows that do not pay
  bool whole_ticks = false;
  double most_events = 0;  ///< that one worker should hold for a window
};

/// The totals of one segment over all workers.
struct WindowFigures {
  std::uint64_t events = 0;
  std::uint64_t windows = 0;
  double seconds = 0;
  double least_delay = std::numeric_limits<double>::infinity();
};

class WindowPlanner {
 public:
  WindowPlanner() = default;
  explicit WindowPlanner(const WindowRules& rules) : rules_(rules) {}

  /// Plans the first windows from a survey, which may be empty. False if there should be none.
  [[gnu::cold]] bool begin(const Survey& survey, std::uint32_t workers) {
    set_active(workers);
    const double least = survey.delays.least();
    const double tick = rules_.whole_ticks ? std::min(least, 1.0) : 0;
    recent_delay_ = rules_.insists ? least : std::max(tick, survey.delays.lower_bound());
    earlier_delay_ = infinity;
    age_ = narrowest_ = before_narrowing_ = 0;
    const bool is_measured = survey.density > 0 && survey.density < infinity;
    const double density = survey.events > 0 ? survey.density : 0;
    // A promise needs no copy, so a guess has to give much more.
    guesses_ = rules_.may_guess && (rules_.insists ? survey.events > 0 : survey.shows_delays()) &&
               (rules_.promise == 0 ||
                (guess() > 4 * rules_.promise && density * rules_.promise < 32 * fewest_events()));
    if (lookahead() == 0) return pays_ = false;
    // Windows of an unknown content start narrow, since nothing ends one that is promised.
    set_width(is_measured ? most_events() / density : std::min(lookahead(), 1e9) / 4096);
    const double widest = is_measured ? density * lookahead() : static_cast<double>(survey.events);
    events_ = is_measured ? density * width_ : 0;
    return pays_ = rules_.insists || widest >= 2 * fewest_events();
  }

  /// Judges from the survey of one worker, in the windows' favour: the others may have twice as
  /// many events, and no shorter delay.
  [[nodiscard, gnu::cold]] bool may_pay(const Survey& own, std::uint32_t workers) const {
    const Survey best{own.events * 2 * workers, own.density * 2 * workers,
                      ShortestDelays(own.delays.least())};
    return best.density == 0 || WindowPlanner(*this).begin(best, workers);
  }

  /// The windows go on with another number of workers.
  void set_active(std::uint32_t workers) {
    workers_ = workers;
    sparse_seconds_ = 0;
    segment_seconds_ = shortest_segment;
  }

  /// After a segment that was not spoilt.
  [[gnu::cold]] void review(const WindowFigures& segment) {
    note_delay(is_outlier(segment.least_delay) ? infinity : segment.least_delay, segment.seconds);
    segment_seconds_ = std::min(2 * segment_seconds_, longest_segment);
    if (segment.windows == 0) return;
    const auto windows = static_cast<double>(segment.windows);
    events_ = static_cast<double>(segment.events) / windows;
    // One slow segment may only mean that a thread has lost its core.
    const double each = segment.seconds / static_cast<double>(segment.events);
    const double event_seconds = std::min(each, std::exchange(event_seconds_, each));
    const double wanted =
        std::min(most_events(),
                 std::max(8 * fewest_events(), longest_window / std::max(event_seconds, 1e-12)));
    // No width can part events that share a time.
    if (events_ > 0.75 * before_narrowing_ && before_narrowing_ > 0) narrowest_ = width_;
    before_narrowing_ = 0;
    if (events_ > 3 * wanted && width_ > narrowest_) {
      before_narrowing_ = events_;
      set_width(width_ * wanted / events_);
    } else if (events_ < wanted / 3 && 1.25 * width_ < lookahead()) {
      narrowest_ = 0;
      set_width(width_ * std::min(16.0, wanted / events_));
    } else {
      sparse_seconds_ = events_ < fewest_events() ? sparse_seconds_ + segment.seconds : 0;
      if (sparse_seconds_ > 2e-3 && !rules_.insists) pays_ = false;
    }
  }

  /// Whether windows as narrow as this delay would go mostly into barriers, while the present ones
  /// are far wider. If such sends are rare, it is cheaper to let each spoil a window.
  [[nodiscard]] bool is_outlier(double delay) const {
    return 8 * delay < width_ && window_seconds() * delay / width_ < 16 * shortest_window;
  }

  /// 0 until a segment has been reviewed.
  [[nodiscard]] double window_seconds() const { return events_ * event_seconds_; }

  /// A send with this delay has spoilt a window.
  [[gnu::cold]] void narrow_to(double delay) {
    note_delay(delay, 0);
    if (guess() <= rules_.promise) guesses_ = false;
    if (lookahead() == 0) return give_up();
    set_width(width_);
    const bool is_brief = event_seconds_ > 0 && window_seconds() < shortest_window;
    if ((events_ < fewest_events() || is_brief) && width_ >= lookahead() / 2 && !rules_.insists)
      pays_ = false;
  }

  /// A window had so many events that it was abandoned.
  void narrow_sharply() { set_width(width_ / 64); }

  /// There is no room for a copy of the state.
  void stop_guessing() {
    guesses_ = false;
    narrow_to(infinity);
  }

  void give_up() { pays_ = false; }

  [[nodiscard]] bool pays() const { return pays_; }
  [[nodiscard]] bool guesses() const { return guesses_; }
  [[nodiscard]] double width() const { return width_; }

  /// 0 if the windows are guessed.
  [[nodiscard]] double promise() const { return guesses_ ? 0 : rules_.promise; }

  /// Segments are short while the width is new, so that a poor one is soon mended.
  [[nodiscard]] double segment_seconds() const { return segment_seconds_; }

  /// Small blocks share the work out evenly. But a block that another thread takes brings its LPs
  /// from cache to cache, and each of the `senders` that list their events for it costs a transfer.
  [[nodiscard]] std::uint32_t blocks_per_thread(std::uint32_t most, std::uint32_t senders) const {
    const double shortest_block = 3.5e-6 + 1.5e-6 * senders;
    double wanted = std::sqrt(events_ / workers_) / 2;
    if (event_seconds_ > 0)
      wanted = std::min(wanted, std::max(2.0, window_seconds() / shortest_block));
    return static_cast<std::uint32_t>(std::clamp<double>(wanted, 1, most));
  }

 private:
  static constexpr double infinity = std::numeric_limits<double>::infinity();
  static constexpr double shortest_segment = 100e-6;
  static constexpr double longest_segment = 4e-3;
  static constexpr double shortest_window = 0.75e-6;  ///< of work, to pay for a barrier
  static constexpr double longest_window = 20e-3;     ///< so that an interrupt is soon noticed
  static constexpr double delays_remembered = 0.5;    ///< seconds

  /// In a window. With fewer, the barrier costs more than a log; and on one worker, the window
  /// more than the calendar.
  [[nodiscard]] double fewest_events() const { return workers_ == 1 ? 16 : 4.0 * workers_; }
  [[nodiscard]] double most_events() const { return rules_.most_events * workers_; }

  /// Somewhat less than the least delay seen, since a sample seldom holds the very least.
  [[nodiscard]] double guess() const {
    const double least = std::min(recent_delay_, earlier_delay_);
    return rules_.whole_ticks ? std::ceil(least * 0.875) : least * 0.875;
  }

  [[nodiscard]] double lookahead() const { return guesses_ ? guess() : rules_.promise; }

  void note_delay(double delay, double seconds) {
    recent_delay_ = std::min(recent_delay_, delay);
    if ((age_ += seconds) < delays_remembered) return;
    earlier_delay_ = recent_delay_;
    recent_delay_ = infinity;
    age_ = 0;
  }

  void set_width(double wanted) {
    double width = std::clamp(std::min(wanted, lookahead()), 1e-300, 1e300);
    if (rules_.whole_ticks) width = std::clamp(std::floor(width), 1.0, 0x1p62);
    if (width == width_) return;
    events_ *= width / width_;
    width_ = width;
    segment_seconds_ = shortest_segment;
  }

  WindowRules rules_;
  std::uint32_t workers_ = 1;
  bool pays_ = false;
  bool guesses_ = false;
  double width_ = 1;
  double events_ = 0;            ///< in a window
  double event_seconds_ = 0;     ///< in the last segment
  double narrowest_ = 0;         ///< below this, narrowing has not helped
  double before_narrowing_ = 0;  ///< the events in a window, if the last review narrowed it
  double sparse_seconds_ = 0;    ///< for how long windows have had too few events
  double segment_seconds_ = shortest_segment;
  double recent_delay_ = infinity;
  double earlier_delay_ = infinity;
  double age_ = 0;  ///< of `recent_delay_`
};

/// Weighs what guessed windows cost in copies of the state and in replays. It says when to copy,
/// and whether spoilt windows are rare enough to leave the width as it is. Times are seconds that
/// the windows have run.
class RecoveryCosts {
 public:
  void ran(double seconds) { now_ += seconds; }

  /// The windows begin with a new guess.
  void guessed() { guessed_at_ = now_; }
  void copied() { copied_at_ = now_; }

  /// The last copy took so long. The ranks agree on that only after the segment that follows it.
  void set_copy_seconds(double seconds) {
    // A thread that loses its core for a moment must not pass for a slow copy.
    copy_seconds_ = copy_seconds_ > 0 ? std::min(seconds, 4 * copy_seconds_) : seconds;
  }

  /// Copying takes 1% of the time; or more, if that saves as much in replays (Young, "A First Order
  /// Approximation to the Optimum Checkpoint Interval").
  [[nodiscard]] double seconds_until_copy() const {
    if (copy_seconds_ == 0) return 0;
    return std::min(100 * copy_seconds_, std::sqrt(2 * copy_seconds_ * mean_distance())) -
           (now_ - copied_at_);
  }

  /// A window of this duration was spoilt.
  void failed(double window_seconds) {
    ++failures_;
    const double since_last = now_ - std::exchange(failed_at_, now_);
    const double earned = since_last / (least_distance() + 3 * window_seconds);
    tokens_ = std::max(0.0, std::min(tokens_ + earned, most_tokens) - 1);
  }

  /// The last failure has narrowed the guess, so it should not recur and is not counted. But if
  /// that keeps happening, such failures count like any other.
  void corrected() {
    if (++corrections_ <= uncounted_corrections) --failures_;
    guessed();
  }

  /// Whether recovering from each failure is likely to cost less than Time Warp would.
  [[nodiscard]] bool failures_are_rare() const { return tokens_ >= 1; }

  [[nodiscard]] bool expects_failures() const { return failures_ > 0; }

  /// The mean time between failures; infinite if none is expected.
  [[nodiscard]] double mean_distance() const {
    return expects_failures() ? now_ / failures_ : std::numeric_limits<double>::infinity();
  }

  /// Whether failures come so often that copies and replays take about a tenth of the time or more.
  [[nodiscard]] bool is_costly() const { return mean_distance() < 200 * copy_seconds_; }

  /// Whether the guess is so new that it may soon be corrected.
  [[nodiscard]] bool is_settling() const { return now_ < guessed_at_ + least_distance(); }

 private:
  static constexpr double most_tokens = 8;
  static constexpr int uncounted_corrections = 2;

  /// Between failures. At this distance, copies and replays add about two thirds to the time.
  [[nodiscard]] double least_distance() const { return 8 * copy_seconds_; }

  double now_ = 0;
  double copy_seconds_ = 0;  ///< how long a recovery copy takes; 0 before the first
  double copied_at_ = 0;
  double failed_at_ = 0;
  double guessed_at_ = 0;
  double failures_ = 0;
  int corrections_ = 0;
  /// A token bucket, which lets a few failures come together by chance. Each takes one token.
  double tokens_ = most_tokens / 2;
};

}  // namespace warpkit::detail
