#include "pg/batch/input/heap/column_reader.h"

extern "C" {
#include <access/tupmacs.h>
#include <catalog/pg_type.h>
}

namespace multiselect {
namespace {

// A tuple's data is aligned for any type, so addresses align as offsets do.
const char* aligned(const char* address, size_t alignment) {
    return reinterpret_cast<const char*>(TYPEALIGN(alignment, address));
}

// A value of variable length is aligned only if it has a long header. Padding is zero, and no short
// header is.
const char* start_of(const char* address, int length, size_t alignment) {
    return length == -1 && VARATT_NOT_PAD_BYTE(address) ? address : aligned(address, alignment);
}

const char* end_of(const char* start, int length) {
    return att_addlength_pointer(start, length, start);
}

// Calls `function` with a reader for values of that length, so that a loop in it is compiled for
// each.
template <class Function>
void with_reader(bool by_value, int length, const Function& function) {
    if (!by_value) return function([](const char* value) { return PointerGetDatum(value); });
    switch (length) {
        case 1:
            return function([](const char* value) { return fetch_att(value, true, 1); });
        case 2:
            return function([](const char* value) { return fetch_att(value, true, 2); });
        case 4:
            return function([](const char* value) { return fetch_att(value, true, 4); });
        default:
            return function([](const char* value) { return fetch_att(value, true, 8); });
    }
}

// Whether the tuple has a value for each of its first attributes.
bool is_complete(HeapTupleHeader tuple, size_t count) {
    if (unlikely(static_cast<size_t>(HeapTupleHeaderGetNatts(tuple)) < count)) return false;
    if (likely((tuple->t_infomask & HEAP_HASNULL) == 0)) return true;
    const auto* present = tuple->t_bits;
    const unsigned last_bits = (1U << (count % 8)) - 1;
    return std::all_of(present, present + count / 8, [](uint8 bits) { return bits == 0xFF; }) &&
           (last_bits == 0 || (present[count / 8] & last_bits) == last_bits);
}

}  // namespace

HeapColumns::HeapColumns(TupleDesc table, const Bitmapset* wanted)
    : table_(table),
      attributes_(
          make_array<Attribute>(static_cast<size_t>(std::max(0, bms_prev_member(wanted, -1))))) {
    for (int i = 0; i < std::ssize(attributes_); ++i) {
        const FormData_pg_attribute* attribute = TupleDescAttr(table, i);
        attributes_[static_cast<size_t>(i)] = {
            attribute->attlen, static_cast<uint8>(att_align_nominal(1, attribute->attalign)),
            attribute->attbyval, bms_is_member(i + 1, wanted)};
    }
}

void HeapColumns::read(const HeapTupleHeader* tuples, Rows rows, const Column* columns) const {
    if (attributes_.empty()) return;
    for (size_t i = 0; i < attributes_.size(); ++i) {
        if (attributes_[i].wanted) std::memset(columns[i].nulls, 0, size_t{rows.back()} + 1);
    }
    std::array<const char*, kBatchRows> cursors;
    std::array<Row, kBatchRows> complete;
    const size_t attribute_count = attributes_.size();
    size_t count = 0;
    for (const Row row : rows) {
        HeapTupleHeader tuple = tuples[row];
        if (likely(is_complete(tuple, attribute_count))) {
            cursors[row] = reinterpret_cast<const char*>(tuple) + tuple->t_hoff;
            complete[count++] = row;
        } else {
            read_incomplete(tuple, row, columns);
        }
    }
    read_complete(cursors.data(), {complete.data(), count}, columns);
}

// Up to the first value of variable length, all rows have the same offsets. From there on, each
// row's cursor moves along.
void HeapColumns::read_complete(const char** cursors, Rows rows, const Column* columns) const {
    size_t i = 0;
    size_t offset = 0;
    for (; i < attributes_.size() && attributes_[i].length > 0; ++i) {
        const Attribute attribute = attributes_[i];
        offset = TYPEALIGN(attribute.alignment, offset);
        if (attribute.wanted) {
            with_reader(attribute.by_value, attribute.length,
                        [&, values = columns[i].values](const auto& reader) {
#pragma GCC unroll 4
                            for (const Row row : rows) values[row] = reader(cursors[row] + offset);
                        });
        }
        offset += static_cast<size_t>(attribute.length);
    }

    for (; i < attributes_.size(); ++i, offset = 0) {
        const Attribute attribute = attributes_[i];
        std::array<Datum, kBatchRows> unwanted;
        Datum* values = attribute.wanted ? columns[i].values : unwanted.data();
        if (attribute.length < 0) {
            for (const Row row : rows) {
                const char* start =
                    start_of(cursors[row] + offset, attribute.length, attribute.alignment);
                values[row] = PointerGetDatum(start);
                cursors[row] = end_of(start, attribute.length);
            }
            continue;
        }
        with_reader(attribute.by_value, attribute.length, [&](const auto& reader) {
            for (const Row row : rows) {
                const char* start = aligned(cursors[row], attribute.alignment);
                values[row] = reader(start);
                cursors[row] = start + attribute.length;
            }
        });
    }
}

void HeapColumns::read_incomplete(HeapTupleHeader tuple, Row row, const Column* columns) const {
    const char* next = reinterpret_cast<const char*>(tuple) + tuple->t_hoff;
    const int stored = HeapTupleHeaderGetNatts(tuple);
    const bool has_nulls = (tuple->t_infomask & HEAP_HASNULL) != 0;
    for (int i = 0; i < std::ssize(attributes_); ++i) {
        const Attribute attribute = attributes_[static_cast<size_t>(i)];
        NullableDatum value{0, true};
        if (i >= stored) {
            // The column was added later, perhaps with a default.
            if (attribute.wanted) value.value = getmissingattr(table_, i + 1, &value.isnull);
        } else if (!has_nulls || !att_isnull(i, tuple->t_bits)) {
            const char* start = start_of(next, attribute.length, attribute.alignment);
            value = {fetch_att(start, attribute.by_value, attribute.length), false};
            next = end_of(start, attribute.length);
        }
        if (!attribute.wanted) continue;
        columns[i].values[row] = value.value;
        columns[i].nulls[row] = value.isnull;
    }
}

}  // namespace multiselect
