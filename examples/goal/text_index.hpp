// Finds each rank's block in a schedule's text, in one pass that looks only at braces and comments.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "goal/plan.hpp"
#include "goal/words.hpp"

namespace goal {

class TextIndex {
 public:
  /// By rank.
  static std::vector<Block> of(const Source& source) {
    TextIndex index(source);
    constexpr std::uint64_t piece = 1U << 20U;
    for (std::uint64_t begin = 0; begin < source.size(); begin += piece)
      index.scan(source.read(begin, piece), begin);
    return index.finish();
  }

 private:
  enum class State : std::uint8_t { code, slash, line_comment, comment, star };

  explicit TextIndex(const Source& source) : source_(&source) {}

  static constexpr std::size_t stride = 64;

  static bool matters(char c) { return c == '/' || c == '{' || c == '}'; }

  /// Passes a stride in which nothing matters. Without branches, so that it becomes vector code.
  bool skips(const char* text) {
    std::uint8_t marks = 0;
    std::uint8_t lines = 0;
    for (std::size_t i = 0; i < stride; ++i) {
      marks |= static_cast<std::uint8_t>(int{text[i] == '/'} + int{text[i] == '{'} +
                                         int{text[i] == '}'});
      lines = static_cast<std::uint8_t>(lines + int{text[i] == '\n'});
    }
    if (marks == 0) line_ += lines;
    return marks == 0;
  }

  void scan(const std::string& piece, std::uint64_t begin) {
    for (std::size_t at = 0; at < piece.size(); ++at) {
      if (state_ == State::code && open_) {
        while (at + stride < piece.size() && skips(&piece[at])) at += stride;
        for (; at + 1 < piece.size() && !matters(piece[at]); ++at)
          line_ += piece[at] == '\n' ? 1U : 0U;
      }
      take(piece[at], begin + at);
    }
  }

  void take(char c, std::uint64_t offset) {
    if (c == '\n') ++line_;
    if (state_ == State::slash && c != '/' && c != '*') {
      state_ = State::code;
      keep('/');
    }
    switch (state_) {
      case State::code:
        if (c == '{') return open(offset + 1);
        if (c == '}') return close(offset);
        if (c != '/') return keep(c);
        state_ = State::slash;
        return;
      case State::slash:
        state_ = c == '/' ? State::line_comment : State::comment;
        comment_line_ = line_;
        return keep(' ');
      case State::line_comment:
        if (c == '\n') state_ = State::code;
        break;
      case State::comment:
      case State::star:
        state_ = c == '*'                            ? State::star
                 : c == '/' && state_ == State::star ? State::code
                                                     : State::comment;
    }
    if (c == '\n') keep(c);
  }

  /// What stands between the blocks is short, but for its line ends.
  void keep(char c) {
    if (open_) return;
    if (between_.empty()) between_line_ = line_;
    const bool is_blank = c == ' ' || c == '\t' || c == '\r' || c == '\n';
    if (!is_blank || !between_.empty()) between_ += c;
    if (!is_blank && ++letters_ > 256) read_heading(false);
  }

  /// Reads `num_ranks N` if that is still to come, and then `rank R` if a block `follows`.
  std::uint32_t read_heading(bool follows) {
    Words words(*source_, between_, between_.empty() ? line_ : between_line_);
    const auto next = [&] { return words.next_statement(), words.next(); };
    if (ranks_ == 0) {
      words.expect("num_ranks");
      ranks_ = static_cast<std::uint32_t>(words.number(next(), "the number of ranks", max_ranks));
      if (ranks_ == 0) throw words.error("a schedule needs a rank");
    }
    std::uint32_t rank = 0;
    if (words.next_statement() || follows) {
      words.expect("rank");
      rank = static_cast<std::uint32_t>(words.number(next(), "a rank", ranks_ - 1));
      if (words.next_statement() || !follows) words.expect("{");
    }
    between_.clear();
    letters_ = 0;
    return rank;
  }

  void open(std::uint64_t offset) {
    if (open_) throw unclosed();
    open_ = {.rank = read_heading(true), .begin = offset, .line = line_};
  }

  void close(std::uint64_t offset) {
    if (!open_) throw source_->error_at(line_, "this '}' closes nothing");
    if (offset - open_->begin > max_rank_bytes)
      throw source_->error_at(open_->line, "a rank has ", max_rank_bytes, " bytes at most");
    open_->end = offset;
    blocks_.push_back(*std::exchange(open_, std::nullopt));
  }

  [[nodiscard]] warpkit::Error unclosed() const {
    return source_->error_at(open_->line, "the '{' of rank ", open_->rank, " is never closed");
  }

  std::vector<Block> finish() {
    if (state_ == State::comment || state_ == State::star)
      throw source_->error_at(comment_line_, "this comment is never closed");
    if (open_) throw unclosed();
    if (state_ == State::slash) keep('/');
    read_heading(false);
    std::ranges::stable_sort(blocks_, {}, &Block::rank);
    for (std::uint32_t rank = 0; rank < std::max<std::size_t>(ranks_, blocks_.size()); ++rank) {
      if (rank < blocks_.size() && blocks_[rank].rank < rank) {
        throw source_->error_at(blocks_[rank].line, "rank ", rank - 1,
                                " is given twice, here and on line ", blocks_[rank - 1].line);
      }
      if (rank >= blocks_.size() || blocks_[rank].rank > rank) {
        throw source_->error_at(line_, "rank ", rank, " of ", ranks_,
                                " is missing. If it does nothing, write `rank ", rank, " { }`");
      }
    }
    return std::move(blocks_);
  }

  const Source* source_;
  State state_ = State::code;
  std::uint64_t line_ = 1;
  std::uint64_t comment_line_ = 0;
  std::string between_;
  std::uint64_t between_line_ = 1;
  std::size_t letters_ = 0;
  std::uint32_t ranks_ = 0;
  std::optional<Block> open_;
  std::vector<Block> blocks_;
};

}  // namespace goal
