#include "pg/tally/tally.h"

extern "C" {
#include <access/detoast.h>
#include <common/hashfn.h>
#include <common/int.h>
#include <utils/datum.h>
#include <utils/fmgrprotos.h>
}

namespace multiselect {
namespace {

// The header's size is known only at the end, so the entries start after room for the largest.
constexpr int kEntriesOffset = VARHDRSZ + TallyHeader::kMostBytes;

Bytes contents_of(const varlena* plain) {
    return {reinterpret_cast<const std::byte*>(VARDATA_ANY(plain)), VARSIZE_ANY_EXHDR(plain)};
}

[[noreturn]] void report_malformed(int sqlstate) {
    ereport(ERROR, errcode(sqlstate), errmsg("tally is malformed"));
    pg_unreachable();
}

TallyHeader read_header(Bytes& contents, int sqlstate, size_t missing) {
    if (!contents.empty() && contents[0] != std::byte{kTallyVersion}) {
        ereport(ERROR, errcode(sqlstate),
                errmsg("tally has the unknown format version %d", static_cast<int>(contents[0])),
                errhint("It may come from a later version of multiselect."));
    }
    const std::optional<TallyHeader> header = take_header(contents, missing);
    if (!header) report_malformed(sqlstate);
    return *header;
}

// Calls `visit` for each value of either tally, in order, with the readers that have it.
template <class Visit>
void merge(TallyReader& a, TallyReader& b, const Visit& visit) {
    b.expect(a.element());
    const auto compare = a.element().compare;
    bool in_a = a.next();
    bool in_b = b.next();
    while (in_a || in_b) {
        const int order = !in_b ? -1 : !in_a ? 1 : compare(a.value(), b.value());
        visit(order <= 0 ? &a : nullptr, order >= 0 ? &b : nullptr);
        if (order <= 0) in_a = a.next();
        if (order >= 0) in_b = b.next();
    }
}

}  // namespace

// The header's reader shortens `contents` before the decoder gets it.
TallyReader::TallyReader(Bytes contents, int sqlstate)
    : sqlstate_(sqlstate),
      header_(read_header(contents, sqlstate, 0)),
      decoder_(header_, contents),
      by_value_(element().by_value),
      from_entry_(element().from_entry) {}

TallyReader::TallyReader(Datum stored, varlena* plain)
    : TallyReader(contents_of(plain), ERRCODE_DATA_CORRUPTED) {
    if (PointerGetDatum(plain) != stored) detoasted_ = plain;
}

int64 TallyReader::total_of(Datum tally) {
    Bytes start = contents_of(PG_DETOAST_DATUM_SLICE(tally, 0, TallyHeader::kMostBytes));
    const size_t missing = toast_raw_datum_size(tally) - VARHDRSZ - start.size();
    return read_header(start, ERRCODE_DATA_CORRUPTED, missing).total;
}

void TallyReader::scan(VisitValues visit) {
    std::array<Datum, tuning::kTallyBatch> values;
    std::array<Rank, tuning::kTallyBatch> counts;
    MemoryContext context =
        by_value_ ? nullptr
                  : AllocSetContextCreate(CurrentMemoryContext, "multiselect tally values",
                                          ALLOCSET_DEFAULT_SIZES);
    const auto read_keys = [&] {
        return decoder_.next_keys(values.size(), [&, is_float = header_.kind == TallyKind::kFloat8](
                                                     size_t i, int64 key, int64 count) {
            values[i] = Int64GetDatum(is_float ? sortable_float_bits(key) : key);
            counts[i] = count;
        });
    };
    const auto read_others = [&] {
        MemoryContextReset(context);
        size_t size = 0;
        for (; size < values.size() && context->mem_allocated < tuning::kMostValueBytes &&
               decoder_.next();
             ++size) {
            values[size] = in_context(context, [&] { return from_entry_(decoder_); });
            counts[size] = decoder_.count();
        }
        return size;
    };
    for (int64 left = header_.entries; left > 0;) {
        CHECK_FOR_INTERRUPTS();
        const size_t size = by_value_ ? read_keys() : read_others();
        if (size == 0) break;
        visit({std::span(values).first(size), std::span(counts).first(size)});
        left -= static_cast<int64>(size);
    }
    if (context != nullptr) MemoryContextDelete(context);
    finish();
}

void TallyReader::close() {
    if (!by_value_ && value_ != 0) pfree(DatumGetPointer(std::exchange(value_, 0)));
    if (detoasted_ != nullptr) pfree(std::exchange(detoasted_, nullptr));
}

void TallyReader::expect(const TallyElement& element) const {
    if (element.kind == header_.kind) return;
    ereport(ERROR, errcode(sqlstate_),
            errmsg("expected a %s, but got a %s", element.tally_name, this->element().tally_name));
}

bool TallyReader::finish() const {
    if (!decoder_.is_complete()) report_broken();
    return false;
}

void TallyReader::report_broken() const {
    report_malformed(sqlstate_);
}

TallyWriter::TallyWriter(const TallyElement& element)
    : element_(element), encoder_(element.kind, {buffer_}), header_{element.kind} {
    appendStringInfoSpaces(buffer_, kEntriesOffset);
}

void TallyWriter::Output::operator()(Bytes bytes) const {
    // A row that holds it must stay below 1 GB too.
    if (static_cast<size_t>(buffer->len) + bytes.size() > MaxAllocSize - BLCKSZ) {
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("tally would be larger than 1 GB"),
                errhint("Round the values, or group more finely."));
    }
    appendBinaryStringInfoNT(buffer, reinterpret_cast<const char*>(bytes.data()),
                             static_cast<int>(bytes.size()));
}

void TallyWriter::keep(Datum value) {
    if (element_.by_value) {
        pending_ = value;
        return;
    }
    if (pending_ != 0) pfree(DatumGetPointer(pending_));
    pending_ = element_.length < 0 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value))
                                   : datumCopy(value, false, element_.length);
}

void TallyWriter::add(Datum value, int64 count) {
    if (pg_add_s64_overflow(header_.total, count, &header_.total)) {
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                errmsg("counts of a tally add up to more than a bigint holds"));
    }
    if (pending_count_ > 0 && element_.compare(pending_, value) == 0) {
        if (element_.is_preferred(value, pending_)) keep(value);
    } else {
        write_pending();
        keep(value);
    }
    pending_count_ += count;
}

void TallyWriter::write_pending() {
    if (pending_count_ == 0) return;
    bytea* long_numeric = nullptr;
    const Fields fields = element_.to_fields(pending_, long_numeric);
    Bytes bytes;
    if (long_numeric != nullptr)
        bytes = {reinterpret_cast<const std::byte*>(VARDATA(long_numeric)),
                 VARSIZE(long_numeric) - VARHDRSZ};
    encoder_.add(fields, bytes, std::exchange(pending_count_, 0));
    ++header_.entries;
    if (long_numeric != nullptr) pfree(long_numeric);
}

Datum TallyWriter::finish() {
    write_pending();
    encoder_.finish();
    char* tally = buffer_->data;
    const size_t entries_begin =
        VARHDRSZ + header_.write(reinterpret_cast<std::byte*>(tally + VARHDRSZ));
    const auto entry_bytes = static_cast<size_t>(buffer_->len - kEntriesOffset);
    std::memmove(tally + entries_begin, tally + kEntriesOffset, entry_bytes);
    SET_VARSIZE(tally, entries_begin + entry_bytes);
    return PointerGetDatum(tally);
}

void scan_tally(Datum tally, Oid value_type, VisitValues visit) {
    TallyReader reader(tally);
    reader.expect(*TallyElement::for_values(value_type));
    reader.scan(visit);
    reader.close();
}

Datum add_tallies(Datum a, Datum b) {
    TallyReader left(a);
    TallyReader right(b);
    TallyWriter sum(left.element());
    merge(left, right, [&](const TallyReader* first, const TallyReader* second) {
        if (first != nullptr) sum.add(first->value(), first->count());
        if (second != nullptr) sum.add(second->value(), second->count());
    });
    return sum.finish();
}

Datum subtract_tallies(Datum a, Datum b) {
    TallyReader left(a);
    TallyReader right(b);
    TallyWriter difference(left.element());
    merge(left, right, [&](const TallyReader* from, const TallyReader* taken) {
        const int64 had = from != nullptr ? from->count() : 0;
        const int64 left_over = had - (taken != nullptr ? taken->count() : 0);
        if (left_over < 0) {
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("cannot subtract a count of %lld for %s from a tally that has %lld",
                           static_cast<long long>(taken->count()),
                           left.element().to_text(taken->value()), static_cast<long long>(had)),
                    errhint("Subtract only rows that were added before."));
        }
        if (left_over > 0) difference.add(from->value(), left_over);
    });
    return difference.finish();
}

bool tallies_are_equal(Datum a, Datum b) {
    TallyReader left(a);
    TallyReader right(b);
    right.expect(left.element());
    bool are_equal = left.total() == right.total();
    // With the same total and the same entries so far, neither can end before the other.
    while (are_equal && left.next() && right.next()) {
        are_equal = left.count() == right.count() &&
                    left.element().compare(left.value(), right.value()) == 0;
    }
    left.close();
    right.close();
    return are_equal;
}

uint64 hash_tally(Datum tally, Datum seed) {
    TallyReader reader(tally);
    uint64 hash = DatumGetUInt64(seed);
    const auto add = [&](PGFunction function, Datum value) {
        hash = hash_combine64(hash, DatumGetUInt64(DirectFunctionCall2(function, value, seed)));
    };
    while (reader.next()) {
        add(reader.element().hash, reader.value());
        add(hashint8extended, Int64GetDatum(reader.count()));
    }
    reader.close();
    return hash;
}

}  // namespace multiselect
