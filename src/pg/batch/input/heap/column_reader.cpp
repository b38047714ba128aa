#include "pg/batch/input/heap/column_reader.h"

#include "pg/values/equality_words.h"

extern "C" {
#include <access/itup.h>
#include <access/tupmacs.h>
#include <catalog/pg_type.h>
}

namespace multiselect {
namespace {

// The width that every processor has.
using Lanes [[gnu::vector_size(16), gnu::may_alias]] = uint32;
constexpr size_t kLanes = sizeof(Lanes) / sizeof(uint32);
constexpr int kColumnsPerWord = 32;
constexpr uint32 kAllPresent = PG_UINT32_MAX;
constexpr std::array<char, 4> kOnes = {'\xFF', '\xFF', '\xFF', '\xFF'};

const HeapTupleHeaderData* heap_header(StoredTuple tuple) {
    return reinterpret_cast<const HeapTupleHeaderData*>(tuple);
}

int stored_columns(StoredTuple tuple) {
    return heap_header(tuple)->t_infomask2 & HEAP_NATTS_MASK;
}

// A choice that the compiler does not turn into a branch, which NULLs would make unpredictable.
const char* choose(bool condition, const char* if_so, const char* if_not) {
    const uintptr_t mask = -uintptr_t{condition};
    return reinterpret_cast<const char*>((reinterpret_cast<uintptr_t>(if_so) & mask) |
                                         (reinterpret_cast<uintptr_t>(if_not) & ~mask));
}

uint32 bits_of(const char* bytes) {
    const auto word = static_cast<uint32>(load<uint32>(bytes));
    return std::endian::native == std::endian::little ? word : __builtin_bswap32(word);
}

// Bit n says whether column `first_index` + n has a value in the tuple.
uint32 presence_in_heap_tuple(StoredTuple tuple, int first_index) {
    const int stored = std::clamp(stored_columns(tuple) - first_index, 0, kColumnsPerWord);
    const bool has_nulls = (heap_header(tuple)->t_infomask & HEAP_HASNULL) != 0;
    // The bitmap starts one byte before a multiple of 4, and the header is padded to one. So these
    // two loads stay inside it.
    const char* bitmap = tuple + SizeofHeapTupleHeader + first_index / 8;
    const auto low = static_cast<uint8>(*choose(has_nulls & (stored > 0), bitmap, kOnes.data()));
    const uint32 high = bits_of(choose(has_nulls & (stored > 8), bitmap + 1, kOnes.data()));
    return (low | high << 8) & static_cast<uint32>((uint64{1} << stored) - 1);
}

uint32 presence_in_index_tuple(StoredTuple tuple) {
    static_assert(INDEX_MAX_KEYS <= kColumnsPerWord);
    const bool has_nulls =
        (reinterpret_cast<const IndexTupleData*>(tuple)->t_info & INDEX_NULL_MASK) != 0;
    return has_nulls ? bits_of(tuple + sizeof(IndexTupleData)) : kAllPresent;
}

// Calls `function` with a reader for values of that length, so that a loop in it is compiled for
// each. The address need not be aligned.
template <class Function>
void with_reader(bool by_value, int length, const Function& function) {
    if (!by_value) return function([](const char* value) { return PointerGetDatum(value); });
    switch (length) {
        case 1:
            return function([](const char* value) { return CharGetDatum(*value); });
        case 2:
            return function([](const char* value) {
                return Int16GetDatum(static_cast<int16>(load<int16>(value)));
            });
        case 4:
            return function([](const char* value) {
                return Int32GetDatum(static_cast<int32>(load<int32>(value)));
            });
        default:
            return function([](const char* value) { return Datum{load<uint64>(value)}; });
    }
}

}  // namespace

// Where each row of a batch has got to. Its arrays go by position among the rows, not by Row.
class ColumnReader::Walk {
  public:
    // It will step over no column from `end_index` on.
    Walk(const StoredTuple* tuples, Rows rows, TupleFormat format, int end_index)
        : tuples_(tuples), rows_(rows), format_(format), end_index_(end_index) {
        if (format == TupleFormat::kIndex) {
            for (size_t i = 0; i < rows.size(); ++i) {
                const StoredTuple tuple = tuples[rows[i]];
                data_[i] = tuple + IndexInfoFindDataOffset(
                                       reinterpret_cast<const IndexTupleData*>(tuple)->t_info);
            }
            return;
        }
        end_index <= BITS_PER_BYTE ? read_heap_headers<true>() : read_heap_headers<false>();
    }

    // Whether some tuple was written before that column was added to the table.
    bool lacks(int index) const { return index >= fewest_columns_; }

    void resume(const uint32* offsets) {
        is_in_step_ = false;
        std::fill_n(&offsets_[padded_size() - kLanes], kLanes, 0);
        for (size_t i = 0; i < rows_.size(); ++i) offsets_[i] = offsets[rows_[i]];
    }

    void save(uint32* offsets) {
        leave_step();
        for (size_t i = 0; i < rows_.size(); ++i) offsets[rows_[i]] = offsets_[i];
    }

    // For the 32 columns from that one on.
    void read_null_bits(int first_index) {
        std::fill_n(present_.begin() + rows_.size(), padded_size() - rows_.size(), 0);
        if (has_null_bits_ && end_index_ <= fewest_columns_) return;
        in_all_ = in_any_ = kAllPresent;
        if (!may_have_nulls_ && end_index_ <= fewest_columns_) return;
        if (format_ == TupleFormat::kIndex) return read_each(presence_in_index_tuple);
        if (fewest_columns_ < std::max(end_index_, first_index + 9))
            return read_each(
                [&](StoredTuple tuple) { return presence_in_heap_tuple(tuple, first_index); });
        // The usual case, in which one load stays inside the header, and no column is missing.
        read_each([offset = SizeofHeapTupleHeader + first_index / 8](StoredTuple tuple) {
            const bool has_nulls = (heap_header(tuple)->t_infomask & HEAP_HASNULL) != 0;
            return bits_of(choose(has_nulls, tuple + offset, kOnes.data()));
        });
    }

    // Moves past the column whose NULL bit that is. The value of a NULL is left undefined.
    void step(Attribute attribute, int bit, Column column) {
        const bool is_in_all = (in_all_ >> bit & 1) != 0;
        if (attribute.wanted) write_nulls(is_in_all, bit, column.nulls);
        if ((in_any_ >> bit & 1) == 0) {
            if (attribute.wanted)
                for (const Row row : rows_) column.values[row] = 0;
            return;
        }
        if (attribute.length > 0) {
            is_in_all ? step_over_fixed<true>(attribute, bit)
                      : step_over_fixed<false>(attribute, bit);
            if (attribute.wanted) read_fixed(attribute, column.values);
            return;
        }
        const auto step_with = [&](const auto& keep) {
            is_in_all ? step_over_variable<true>(attribute, bit, keep)
                      : step_over_variable<false>(attribute, bit, keep);
        };
        if (!attribute.wanted) return step_with([](size_t, const char*) {});
        step_with([values = column.values, rows = rows_](size_t i, const char* start) {
            values[rows[i]] = PointerGetDatum(start);
        });
    }

  private:
    size_t padded_size() const { return TYPEALIGN(kLanes, rows_.size()); }

    // Every header has room for the first byte of NULL bits, and has it beside the fields that we
    // read anyway. If that byte is enough, taking it here saves a pass over the rows.
    template <bool kTakesNullBits>
    void read_heap_headers() {
        int flags = 0;
        int fewest = MaxTupleAttributeNumber;
        uint32 in_all = kAllPresent;
        uint32 in_any = 0;
        const Rows rows = rows_;
        const StoredTuple* tuples = tuples_;
        for (size_t i = 0; i < rows.size(); ++i) {
            const StoredTuple tuple = tuples[rows[i]];
            const uint32 infomask = heap_header(tuple)->t_infomask;
            data_[i] = tuple + heap_header(tuple)->t_hoff;
            fewest = std::min(fewest, stored_columns(tuple));
            if constexpr (kTakesNullBits) {
                static_assert(HEAP_HASNULL == 1);
                const uint32 present = static_cast<uint8>(tuple[SizeofHeapTupleHeader]) |
                                       ((infomask & HEAP_HASNULL) - 1);
                present_[i] = present;
                in_all &= present;
                in_any |= present;
            } else {
                flags |= static_cast<int>(infomask);
            }
        }
        fewest_columns_ = fewest;
        has_null_bits_ = kTakesNullBits;
        may_have_nulls_ = kTakesNullBits || (flags & HEAP_HASNULL) != 0;
        in_all_ = in_all;
        in_any_ = in_any;
    }

    template <class PresenceIn>
    void read_each(const PresenceIn& presence_in) {
        uint32 in_all = kAllPresent;
        uint32 in_any = 0;
        const Rows rows = rows_;
        for (size_t i = 0; i < rows.size(); ++i) {
            const uint32 present = presence_in(tuples_[rows[i]]);
            present_[i] = present;
            in_all &= present;
            in_any |= present;
        }
        in_all_ = in_all;
        in_any_ = in_any;
    }

    // Up to the first NULL or value of variable length, all rows have one offset.
    void leave_step() {
        if (std::exchange(is_in_step_, false))
            std::fill_n(offsets_.begin(), padded_size(), common_offset_);
    }

    void write_nulls(bool is_in_all, int bit, bool* nulls) const {
        if (is_in_all) return static_cast<void>(std::memset(nulls, 0, size_t{rows_.back()} + 1));
        const Rows rows = rows_;
        for (size_t i = 0; i < rows.size(); ++i) nulls[rows[i]] = (present_[i] >> bit & 1) == 0;
    }

    template <bool kIsInAll>
    void step_over_fixed(Attribute attribute, int bit) {
        const auto length = static_cast<uint32>(attribute.length);
        const uint32 padding = attribute.alignment - 1U;
        if (kIsInAll && is_in_step_) {
            common_offset_ = ((common_offset_ + padding) & ~padding) + length;
            return;
        }
        leave_step();
        auto* offsets = reinterpret_cast<Lanes*>(offsets_.data());
        const auto* present = reinterpret_cast<const Lanes*>(present_.data());
        for (size_t i = 0, count = padded_size() / kLanes; i < count; ++i) {
            const Lanes distance = (-offsets[i] & padding) + length;
            offsets[i] += kIsInAll ? distance : distance & -(present[i] >> bit & 1);
        }
    }

    // The value ends at the row's offset. For a NULL, that reads other bytes of the tuple.
    void read_fixed(Attribute attribute, Datum* values) const {
        with_reader(attribute.by_value, attribute.length, [&, rows = rows_](const auto& reader) {
            if (is_in_step_) {
                const ptrdiff_t start = ptrdiff_t{common_offset_} - attribute.length;
                const size_t count = rows.size();
#pragma GCC unroll 4
                for (size_t i = 0; i < count; ++i) values[rows[i]] = reader(data_[i] + start);
                return;
            }
            const int length = attribute.length;
            for (size_t i = 0; i < rows.size(); ++i)
                values[rows[i]] = reader(data_[i] + offsets_[i] - length);
        });
    }

    template <bool kIsInAll, class Keep>
    void step_over_variable(Attribute attribute, int bit, const Keep& keep) {
        // A one-byte header in either byte order, for a NULL to read.
        static constexpr char kStandIn = '\x83';
        leave_step();
        const uint32 mask = 1U << bit;
        for (size_t i = 0, count = rows_.size(); i < count; ++i) {
            const bool is_present = kIsInAll || (present_[i] & mask) != 0;
            const char* next = data_[i] + offsets_[i];
            const char* start = kIsInAll ? next : choose(is_present, next, &kStandIn);
            if (likely(VARATT_IS_1B(start) && !VARATT_IS_1B_E(start))) {
                offsets_[i] += VARSIZE_1B(start) & -uint32{is_present};
            } else {
                // Only a value with a long header is aligned. Padding is zero, and no short header
                // is. A tuple's data is aligned for any type, so addresses align as offsets do.
                if (!VARATT_NOT_PAD_BYTE(start))
                    start = reinterpret_cast<const char*>(TYPEALIGN(attribute.alignment, start));
                offsets_[i] = static_cast<uint32>(start + VARSIZE_ANY(start) - data_[i]);
            }
            keep(i, start);
        }
    }

    const StoredTuple* tuples_;
    Rows rows_;
    TupleFormat format_;
    int end_index_;
    bool may_have_nulls_ = true;
    bool has_null_bits_ = false;  // from read_heap_headers
    int fewest_columns_ = MaxTupleAttributeNumber;
    bool is_in_step_ = true;
    uint32 common_offset_ = 0;
    // The NULL bits that all rows have set, and that any has. `present_` is not filled if all do.
    uint32 in_all_ = 0;
    uint32 in_any_ = 0;
    std::array<const char*, kBatchRows> data_;
    alignas(Lanes) std::array<uint32, kBatchRows> offsets_;
    alignas(Lanes) std::array<uint32, kBatchRows> present_;
};

ColumnReader::ColumnReader(TupleDesc layout, TupleFormat format, const Bitmapset* wanted, int first)
    : layout_(layout), format_(format) {
    const int last = bms_prev_member(wanted, -1);
    if (last < first) return;
    // Stepping over columns of fixed length again is quicker than saving and loading the offsets.
    for (int i = 0; i < first - 1; ++i) {
        if (TupleDescAttr(layout, i)->attlen < 0) first_index_ = first - 1;
    }
    const int count = last - first_index_;
    attributes_ = make_array<Attribute>(static_cast<size_t>(count));
    for (int i = 0; i < count; ++i) {
        const int number = first_index_ + i + 1;
        const FormData_pg_attribute* attribute = TupleDescAttr(layout, number - 1);
        attributes_[static_cast<size_t>(i)] = {
            attribute->attlen, static_cast<uint8>(att_align_nominal(1, attribute->attalign)),
            attribute->attbyval, number >= first && bms_is_member(number, wanted)};
    }
}

void ColumnReader::read(const StoredTuple* tuples, Rows rows, const Column* columns,
                        uint32* offsets) const {
    if (!has_columns()) return;
    Walk walk(tuples, rows, format_, first_index_ + static_cast<int>(attributes_.size()));
    if (resumes()) walk.resume(offsets);
    int index = first_index_;
    for (const Attribute attribute : attributes_) {
        const int bit = index % kColumnsPerWord;
        if (bit == 0 || index == first_index_) walk.read_null_bits(index - bit);
        walk.step(attribute, bit, columns[index]);
        if (unlikely(attribute.wanted && walk.lacks(index)))
            add_defaults(tuples, rows, index, columns[index]);
        ++index;
    }
    if (!resumes() && offsets != nullptr) walk.save(offsets);
}

void ColumnReader::add_defaults(const StoredTuple* tuples, Rows rows, int index,
                                Column column) const {
    NullableDatum missing{};
    missing.value = getmissingattr(layout_, index + 1, &missing.isnull);
    for (const Row row : rows) {
        if (stored_columns(tuples[row]) <= index) column.set(row, missing);
    }
}

}  // namespace multiselect
