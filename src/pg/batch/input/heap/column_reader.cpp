#include "pg/batch/input/heap/column_reader.h"

#include "pg/batch/prefetch_queue.h"
#include "pg/values/equality_words.h"

extern "C" {
#include <access/itup.h>
#include <access/tupmacs.h>
#include <catalog/pg_type.h>
}

namespace multiselect {
namespace {

// A vector of 16 bytes, which is the SIMD width that every processor has.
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

// Returns `condition ? if_so : if_not`, written so that the compiler makes no branch of it. NULLs
// would make such a branch unpredictable.
const char* choose(bool condition, const char* if_so, const char* if_not) {
    const uintptr_t mask = -uintptr_t{condition};
    return reinterpret_cast<const char*>((reinterpret_cast<uintptr_t>(if_so) & mask) |
                                         (reinterpret_cast<uintptr_t>(if_not) & ~mask));
}

uint32 bits_of(const char* bytes) {
    const auto word = static_cast<uint32>(load<uint32>(bytes));
    return std::endian::native == std::endian::little ? word : __builtin_bswap32(word);
}

// Returns a word whose bit n is set if the column with index `first_index` + n has a value in the
// tuple, that is, if the column is stored and is not NULL.
uint32 presence_in_heap_tuple(StoredTuple tuple, int first_index) {
    const int stored = std::clamp(stored_columns(tuple) - first_index, 0, kColumnsPerWord);
    const bool has_nulls = (heap_header(tuple)->t_infomask & HEAP_HASNULL) != 0;
    // The NULL bitmap starts one byte before a multiple of 4, and the header is padded to a
    // multiple of 4. So a load of one byte and then one of four both stay inside the header.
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

// Calls `function` with a lambda that turns the address of a stored value into its Datum. Each
// length has its own lambda, so a loop in `function` is compiled once for each length. The address
// need not be aligned.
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

// The state of one call of read(): how far it has got in each tuple. The arrays of a Walk are
// indexed by position in `rows`, not by Row, so entry i belongs to tuples[rows[i]]. A column's
// *index* is its attribute number minus 1.
class ColumnReader::Walk {
  public:
    // The walk will only step over columns whose index is below `end_index`.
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

    // Returns whether some tuple was written before ALTER TABLE added the column with that index.
    bool lacks(int index) const { return index >= fewest_columns_; }

    void resume(const uint32* offsets) {
        have_common_offset_ = false;
        std::fill_n(&offsets_[padded_size() - kLanes], kLanes, 0);
        for (size_t i = 0; i < rows_.size(); ++i) offsets_[i] = offsets[rows_[i]];
    }

    void save(uint32* offsets) {
        split_offsets();
        for (size_t i = 0; i < rows_.size(); ++i) offsets[rows_[i]] = offsets_[i];
    }

    // Loads the NULL bits of the 32 columns from `first_index` on, and sets `in_all_` and
    // `in_any_`.
    void read_null_bits(int first_index) {
        std::fill_n(present_.begin() + rows_.size(), padded_size() - rows_.size(), 0);
        if (has_null_bits_ && end_index_ <= fewest_columns_) return;
        in_all_ = in_any_ = kAllPresent;
        if (!may_have_nulls_ && end_index_ <= fewest_columns_) return;
        if (format_ == TupleFormat::kIndex) return read_each(presence_in_index_tuple);
        if (fewest_columns_ < std::max(end_index_, first_index + 9))
            return read_each(
                [&](StoredTuple tuple) { return presence_in_heap_tuple(tuple, first_index); });
        // In the usual case, every tuple stores all the columns that we need, and its bitmap is
        // long enough for one load of four bytes to stay inside the header.
        read_each([offset = SizeofHeapTupleHeader + first_index / 8](StoredTuple tuple) {
            const bool has_nulls = (heap_header(tuple)->t_infomask & HEAP_HASNULL) != 0;
            return bits_of(choose(has_nulls, tuple + offset, kOnes.data()));
        });
    }

    // Moves all rows past the next column, and writes the column to `column` if it is wanted. `bit`
    // is its position in the words of `present_`. The Datum of a NULL is left undefined.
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

    // Finds where each tuple's data starts, and the fewest columns that any tuple stores.
    //
    // Every heap tuple header has room for the first byte of the NULL bitmap, beside the fields
    // that we read anyway. If that byte covers all the columns that we need (kTakesNullBits),
    // taking it here saves read_null_bits a pass over the rows.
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

    // Up to the first NULL or variable-length value, all rows have the same offset, and only
    // `common_offset_` is kept up to date. This function switches to an offset for each row, in
    // `offsets_`.
    void split_offsets() {
        if (std::exchange(have_common_offset_, false))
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
        if (kIsInAll && have_common_offset_) {
            common_offset_ = ((common_offset_ + padding) & ~padding) + length;
            return;
        }
        split_offsets();
        auto* offsets = reinterpret_cast<Lanes*>(offsets_.data());
        const auto* present = reinterpret_cast<const Lanes*>(present_.data());
        for (size_t i = 0, count = padded_size() / kLanes; i < count; ++i) {
            const Lanes distance = (-offsets[i] & padding) + length;
            offsets[i] += kIsInAll ? distance : distance & -(present[i] >> bit & 1);
        }
    }

    // Reads the fixed-length column that the walk has just stepped over, so each value ends at its
    // row's offset. For a NULL this reads earlier bytes of the same tuple, which is harmless.
    void read_fixed(Attribute attribute, Datum* values) const {
        with_reader(attribute.by_value, attribute.length, [&, rows = rows_](const auto& reader) {
            if (have_common_offset_) {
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
        // A row with a NULL reads this byte instead of its tuple. It is a valid one-byte varlena
        // header in either byte order.
        static constexpr char kStandIn = '\x83';
        split_offsets();
        const uint32 mask = 1U << bit;
        for (size_t i = 0, count = rows_.size(); i < count; ++i) {
            const bool is_present = kIsInAll || (present_[i] & mask) != 0;
            const char* next = data_[i] + offsets_[i];
            const char* start = kIsInAll ? next : choose(is_present, next, &kStandIn);
            if (likely(VARATT_IS_1B(start) && !VARATT_IS_1B_E(start))) {
                offsets_[i] += VARSIZE_1B(start) & -uint32{is_present};
            } else {
                // Only a varlena with a four-byte header is aligned. A zero byte is padding or the
                // start of such a header, as a one-byte header is never zero. A tuple's data starts
                // at a MAXALIGN boundary, so we can align the address instead of the offset.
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
    bool has_null_bits_ = false;  // whether read_heap_headers has filled `present_`
    int fewest_columns_ = MaxTupleAttributeNumber;
    bool have_common_offset_ = true;
    uint32 common_offset_ = 0;
    // The AND and the OR of `present_` over all rows, in which a set bit means that the column has
    // a value. If no row has a NULL or lacks a column, `present_` may be left unfilled.
    uint32 in_all_ = 0;
    uint32 in_any_ = 0;
    std::array<const char*, kBatchRows> data_;
    alignas(Lanes) std::array<uint32, kBatchRows> offsets_;
    alignas(Lanes) std::array<uint32, kBatchRows> present_;
};

ColumnReader::ColumnReader(TupleDesc layout, TupleFormat format, const Bitmapset* wanted, int first)
    : layout_(layout),
      format_(format),
      reach_(MAXALIGN(SizeofHeapTupleHeader + static_cast<size_t>(BITMAPLEN(layout->natts)))) {
    const int last = bms_prev_member(wanted, -1);
    if (last < first) return;
    // The reader resumes only if a variable-length column comes before `first`. Stepping over
    // fixed-length columns again is quicker than saving and loading the offsets.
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
    for (const Attribute attribute : attributes_) {
        reach_ = resumes() || attribute.length < 0 ? BLCKSZ
                                                   : TYPEALIGN(attribute.alignment, reach_) +
                                                         static_cast<size_t>(attribute.length);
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
        // Skipping an unwanted fixed-length column is so quick that the previous prefetches would
        // still be pending.
        if (attribute.wanted || attribute.length < 0 || index == first_index_)
            prefetch_queue.issue_some();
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
