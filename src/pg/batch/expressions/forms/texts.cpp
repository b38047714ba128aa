// Fast forms (form.h) for text: LIKE, starts_with, split_part, left, lower, upper and ||.
#include "pg/batch/expressions/forms/form.h"
#include "pg/batch/expressions/forms/text_rules.h"

extern "C" {
#include <utils/formatting.h>
}

namespace multiselect {
namespace {

constexpr size_t kNowhere = std::string_view::npos;

// has_at() and find() use plain loops because most texts are short, and differ from the pattern in
// their first bytes. A call of memcmp or memchr would then cost more than the comparison itself.
bool has_at(std::string_view text, size_t position, std::string_view part) {
    if (text.size() - position < part.size()) return false;
    for (size_t i = 0; i < part.size(); ++i) {
        if (text[position + i] != part[i]) return false;
    }
    return true;
}

size_t find(std::string_view text, std::string_view part) {
    constexpr size_t kShortText = 32;
    if (text.size() > kShortText) return text.find(part);
    for (size_t i = 0; i + part.size() <= text.size(); ++i) {
        if (has_at(text, i, part)) return i;
    }
    return kNowhere;
}

// Implements LIKE, or NOT LIKE if kMatches is false, for a constant pattern whose only wildcard is
// %.
template <bool kMatches>
class Like {
  public:
    static std::optional<Like> prepare(const Constants& constants) {
        const Maybe<std::string_view> pattern = plain_bytes(constants[1]);
        Like like;
        if (!pattern || pattern->size() > like.literals_.size() ||
            !only_equal_bytes_are_equal(constants.collation) ||
            !(can_search_bytes() || is_ascii(*pattern)))
            return std::nullopt;
        uint8 size = 0;
        for (size_t i = 0; i < pattern->size(); ++i) {
            const char symbol = (*pattern)[i];
            if (symbol == '%') {
                if (++like.last_ == like.ends_.size()) return std::nullopt;
            } else {
                if (symbol == '_' || (symbol == '\\' && ++i == pattern->size()))
                    return std::nullopt;
                like.literals_[size++] = (*pattern)[i];
            }
            like.ends_[like.last_] = size;
        }
        return like;
    }

    bool operator()(std::string_view text, ConstantArgument /*pattern*/) const {
        return matches(text) == kMatches;
    }

  private:
    // Returns one of the literal parts that lie before, between and after the wildcards. A part may
    // be empty: the parts of 'a%b%' are "a", "b" and "".
    std::string_view part(size_t index) const {
        return {literals_.data() + (index == 0 ? 0 : ends_[index - 1]),
                literals_.data() + ends_[index]};
    }

    bool matches(std::string_view text) const {
        if (last_ == 0) return text == part(0);
        if (!has_at(text, 0, part(0))) return false;
        text.remove_prefix(part(0).size());
        for (size_t i = 1; i < last_; ++i) {
            const size_t found = find(text, part(i));
            if (found == kNowhere) return false;
            text.remove_prefix(found + part(i).size());
        }
        return text.size() >= part(last_).size() &&
               has_at(text, text.size() - part(last_).size(), part(last_));
    }

    std::array<char, 200> literals_{};
    std::array<uint8, 8> ends_{};
    size_t last_ = 0;
};

struct StartsWith {
    static std::optional<StartsWith> prepare(const Constants& constants) {
        if (!only_equal_bytes_are_equal(constants.collation)) return std::nullopt;
        return StartsWith();
    }
    bool operator()(std::string_view text, std::string_view prefix) const {
        return has_at(text, 0, prefix);
    }
};

struct SplitPart {
    bool finds_any_separator;

    static std::optional<SplitPart> prepare(const Constants& constants) {
        if (!only_equal_bytes_are_equal(constants.collation)) return std::nullopt;
        return SplitPart{can_search_bytes()};
    }

    // A negative `field` counts from the end. Even then we search for separators from the start, as
    // the server does, which matters if they overlap.
    Result<Text> operator()(std::string_view text, std::string_view separator, int32 field) const {
        if (field == 0 || separator.empty() || !(finds_any_separator || is_ascii(separator)))
            return kDecline;
        const auto drop_field = [&](std::string_view& rest) {
            const size_t end = find(rest, separator);
            if (end != kNowhere) rest.remove_prefix(end + separator.size());
            return end != kNowhere;
        };
        int64 before = field > 0 ? field - 1 : int64{field} + 1;
        if (field < 0) {
            for (std::string_view rest = text; drop_field(rest);) ++before;
        }
        while (before > 0 && drop_field(text)) --before;
        return before == 0 ? Text{text.substr(0, find(text, separator))} : Text{};
    }
};

struct Left {
    bool has_single_byte_encoding;

    static std::optional<Left> prepare(const Constants& /*constants*/) {
        return Left{pg_database_encoding_max_length() == 1};
    }

    // A negative length drops that many characters from the end.
    Result<Text> operator()(std::string_view text, int32 length) const {
        const int64 bytes = length >= 0 ? length : std::max<int64>(0, std::ssize(text) + length);
        const std::string_view start = text.substr(0, static_cast<size_t>(bytes));
        if (!has_single_byte_encoding && !is_ascii(length >= 0 ? start : text)) return kDecline;
        return Text{start};
    }
};

// Implements lower() or upper() for ASCII text, provided that the collation maps A-Z and a-z to
// each other in the usual way. A Turkish collation does not, because of its dotless i.
template <bool kToLower>
class ChangeCase {
  public:
    static std::optional<ChangeCase> prepare(const Constants& constants) {
        constexpr std::string_view kLower = "abcdefghijklmnopqrstuvwxyz";
        constexpr std::string_view kUpper = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";
        if (!OidIsValid(constants.collation)) return std::nullopt;
        const bool is_usual =
            kToLower ? str_tolower(kUpper.data(), kUpper.size(), constants.collation) == kLower
                     : str_toupper(kLower.data(), kLower.size(), constants.collation) == kUpper;
        return is_usual ? std::optional(ChangeCase()) : std::nullopt;
    }

    Result<Text> operator()(std::string_view text) {
        if (!is_ascii(text)) return kDecline;
        if (text.size() > changed_.size()) {
            if (std::ranges::any_of(text, is_to_change)) return kDecline;
            return Text{text};
        }
        std::ranges::transform(text, changed_.begin(), [](char letter) {
            return static_cast<char>(letter ^ (is_to_change(letter) ? 'a' ^ 'A' : 0));
        });
        return Text{{changed_.data(), text.size()}};
    }

  private:
    static bool is_to_change(char letter) {
        return kToLower ? letter >= 'A' && letter <= 'Z' : letter >= 'a' && letter <= 'z';
    }

    std::array<char, Text::kMostCopiedBytes> changed_{};
};

class Concatenate {
  public:
    static std::optional<Concatenate> prepare(const Constants& /*constants*/) {
        return Concatenate();
    }

    Result<Text> operator()(std::string_view a, std::string_view b) {
        if (a.size() + b.size() > joined_.size()) return kDecline;
        std::ranges::copy(b, std::ranges::copy(a, joined_.begin()).out);
        return Text{{joined_.data(), a.size() + b.size()}};
    }

  private:
    std::array<char, Text::kMostCopiedBytes> joined_{};
};

constexpr Form kForms[] = {
    form<Like<true>>(F_TEXTLIKE),
    form<Like<false>>(F_TEXTNLIKE),
    form<StartsWith>(F_STARTS_WITH),
    form<SplitPart>(F_SPLIT_PART),
    form<Left>(F_LEFT),
    form<ChangeCase<true>>(F_LOWER_TEXT),
    form<ChangeCase<false>>(F_UPPER_TEXT),
    form<Concatenate>(F_TEXTCAT),
};

}  // namespace

std::span<const Form> text_forms() {
    return kForms;
}

}  // namespace multiselect
