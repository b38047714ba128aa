// Splits the text form of a tally, {value=>count,...}, into its parts. This file needs nothing of
// PostgreSQL, so that it can be fuzzed.
#pragma once

#include <cstdint>
#include <string_view>

namespace multiselect {

class TallyTextParser {
  public:
    struct Entry {
        std::string_view value;  // without its quotes, but with its backslashes
        std::string_view count;  // digits
    };

    explicit TallyTextParser(std::string_view input) : rest_(input) {}

    // Returns false after the last entry, and at an error.
    bool next(Entry& entry) {
        const bool is_first = !started_;
        started_ = true;
        if (is_first && !take("{")) return fail("A tally starts with \"{\".");
        if (take("}")) return rest_.empty() ? false : fail("Nothing may follow the closing \"}\".");
        if (!is_first && !take(",")) return fail("Expected \",\" or \"}\" after a count.");

        const bool quoted = !rest_.empty() && rest_.front() == '"';
        rest_.remove_prefix(quoted);
        entry.value = take_until(quoted ? "\"" : "=,{}\"");
        if (quoted && !take("\"")) return fail("A quoted value does not end.");
        while (!quoted && !entry.value.empty() && is_space(entry.value.back()))
            entry.value.remove_suffix(1);
        if (entry.value.empty()) return fail("Expected a value.");
        if (!take("=>")) return fail("Expected \"=>\" after a value.");

        const bool count_is_quoted = take("\"");
        entry.count = rest_.substr(0, rest_.find_first_not_of("0123456789"));
        if (entry.count.find_first_not_of('0') == std::string_view::npos)
            return fail("A count must be a positive whole number.");
        rest_.remove_prefix(entry.count.size());
        return !count_is_quoted || take("\"") || fail("A quoted count does not end.");
    }

    // Null unless `next` has met an error. `rest` then starts at it.
    const char* problem() const { return problem_; }
    std::string_view rest() const { return rest_; }

    // Writes the value without its backslashes, and a zero after it.
    static void unescape(std::string_view value, char* memory) {
        for (size_t i = 0; i < value.size(); ++i) {
            if (value[i] == '\\' && i + 1 < value.size()) ++i;
            *memory++ = value[i];
        }
        *memory = '\0';
    }

  private:
    static bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

    void skip_space() {
        while (!rest_.empty() && is_space(rest_.front())) rest_.remove_prefix(1);
    }

    // With the white space around it.
    bool take(std::string_view token) {
        skip_space();
        if (!rest_.starts_with(token)) return false;
        rest_.remove_prefix(token.size());
        skip_space();
        return true;
    }

    std::string_view take_until(std::string_view ends) {
        size_t size = 0;
        while (size < rest_.size() && ends.find(rest_[size]) == std::string_view::npos) {
            size += rest_[size] == '\\' && size + 1 < rest_.size() ? 2U : 1U;
        }
        const std::string_view taken = rest_.substr(0, size);
        rest_.remove_prefix(size);
        return taken;
    }

    bool fail(const char* problem) {
        problem_ = problem;
        return false;
    }

    std::string_view rest_;
    bool started_ = false;
    const char* problem_ = nullptr;
};

}  // namespace multiselect
