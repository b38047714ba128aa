// Finds the parts of a stored jsonb value, as jsonb.h describes it. The server's own functions
// would first copy a value with a short header, to align it.
#pragma once

#include "pg/batch/expressions/forms/unpacked_values.h"

namespace multiselect {

class JsonContainer {
  public:
    explicit JsonContainer(std::string_view bytes)
        : bytes_(bytes.data()), header_(word_at(0)), count_(header_ & JB_CMASK) {}

    bool is_object() const { return (header_ & JB_FOBJECT) != 0; }
    // A value that is only a scalar is stored as an array of one.
    bool is_scalar() const { return (header_ & JB_FSCALAR) != 0; }
    uint32 size() const { return count_; }

    // Of an array; or of an object, whose keys come before its values.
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

    // Of an object. Its keys are in the order of their lengths, and then of their bytes.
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

    // An entry has its child's length, or now and then its end.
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

// Of what follows a jsonb's length.
inline Json json_in(std::string_view stored) {
    const JsonContainer root(stored);
    return root.is_scalar() ? root.child(0) : Json{JENTRY_ISCONTAINER, stored};
}

// None unless it is a short number.
inline Maybe<ShortNumeric> number_in(Json json) {
    if (json.type != JENTRY_ISNUMERIC) return std::nullopt;
    return read_numeric(
        json.bytes.substr(VARATT_IS_1B(json.bytes.data()) ? VARHDRSZ_SHORT : VARHDRSZ));
}

}  // namespace multiselect
