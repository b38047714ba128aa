// Reads a stored jsonb value in place, following the format that the server's utils/jsonb.h
// describes. The fast forms for jsonb use it instead of the server's functions, which would first
// copy any value that has a short varlena header in order to align it.
#pragma once

#include "pg/batch/expressions/forms/unpacked_values.h"

namespace multiselect {

// A view of a jsonb array or object, at any alignment.
class JsonContainer {
  public:
    explicit JsonContainer(std::string_view bytes)
        : bytes_(bytes.data()), header_(word_at(0)), count_(header_ & JB_CMASK) {}

    bool is_object() const { return (header_ & JB_FOBJECT) != 0; }
    // A document that is just a scalar, such as '42', is stored as an array of one element with
    // this flag.
    bool is_scalar() const { return (header_ & JB_FSCALAR) != 0; }
    uint32 size() const { return count_; }

    // Returns the child at `index`. An array's children are its elements. An object's children are
    // all its keys, followed by all its values.
    Json child(uint32 index) const {
        const JEntry entry = word_at(1 + index);
        const uint32 offset = offset_of(index);
        const uint32 end = JBE_OFFLENFLD(entry) + (JBE_HAS_OFF(entry) ? 0 : offset);
        const uint32 begin = JBE_ISNUMERIC(entry) || JBE_ISCONTAINER(entry)
                                 ? static_cast<uint32>(INTALIGN(offset))
                                 : offset;
        const char* data = bytes_ + sizeof(JEntry) * (1 + (is_object() ? 2 * count_ : count_));
        return {entry & JENTRY_TYPEMASK, {data + begin, end - begin}};
    }

    // Returns the value for `key`, or nullopt if there is no such key. The container must be an
    // object. Its keys are sorted by length and then by bytes, which allows a binary search.
    Maybe<Json> field(std::string_view key) const {
        for (uint32 low = 0, high = count_; low < high;) {
            const uint32 middle = low + (high - low - 1) / 2;
            const std::string_view own = child(middle).bytes;
            const int order = own.size() == key.size()  ? own.compare(key)
                              : own.size() < key.size() ? -1
                                                        : 1;
            if (order == 0) return child(count_ + middle);
            order < 0 ? low = middle + 1 : high = middle;
        }
        return std::nullopt;
    }

  private:
    uint32 word_at(uint32 index) const {
        uint32 word = 0;
        std::memcpy(&word, bytes_ + sizeof(word) * index, sizeof(word));
        return word;
    }

    // Returns the offset of a child's data. Most JEntries hold their child's length, but some hold
    // its end offset, so we add up lengths backwards until we meet one of the latter.
    uint32 offset_of(uint32 index) const {
        uint32 offset = 0;
        for (; index > 0; --index) {
            offset += JBE_OFFLENFLD(word_at(index));
            if (JBE_HAS_OFF(word_at(index))) break;
        }
        return offset;
    }

    const char* bytes_;
    uint32 header_;
    uint32 count_;
};

// Returns the top-level value of a jsonb document, given the bytes after its varlena header.
inline Json json_in(std::string_view stored) {
    const JsonContainer root(stored);
    return root.is_scalar() ? root.child(0) : Json{JENTRY_ISCONTAINER, stored};
}

// Returns the number in `json`, or nullopt if it is not a number or does not fit a ShortNumeric.
inline Maybe<ShortNumeric> number_in(Json json) {
    if (json.type != JENTRY_ISNUMERIC) return std::nullopt;
    return read_numeric(
        json.bytes.substr(VARATT_IS_1B(json.bytes.data()) ? VARHDRSZ_SHORT : VARHDRSZ));
}

}  // namespace multiselect
