#include "pg/tally/tally.h"

extern "C" {
#include <common/int.h>
#include <utils/datum.h>
}

namespace multiselect {
namespace {

// The header's size is known only at the end, so the entries start after room for the largest.
constexpr int kEntriesOffset = VARHDRSZ + TallyHeader::kMostBytes;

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
      header_(read_header(contents)),
      decoder_(header_, contents),
      by_value_(element().by_value),
      from_entry_(element().from_entry) {}

Bytes TallyReader::contents_of(Datum tally) {
    const varlena* plain = PG_DETOAST_DATUM_PACKED(tally);
    return {reinterpret_cast<const std::byte*>(VARDATA_ANY(plain)), VARSIZE_ANY_EXHDR(plain)};
}

TallyHeader TallyReader::read_header(Bytes& contents) const {
    if (!contents.empty() && contents[0] != std::byte{kTallyVersion}) {
        ereport(ERROR, errcode(sqlstate_),
                errmsg("tally has the unknown format version %d", static_cast<int>(contents[0])),
                errhint("It may come from a later version of multiselect."));
    }
    const std::optional<TallyHeader> header = take_header(contents);
    if (!header) report_broken();
    return *header;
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
    ereport(ERROR, errcode(sqlstate_), errmsg("tally is malformed"));
    pg_unreachable();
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
    if (left.total() != right.total()) return false;
    // With the same total and the same entries so far, neither can end before the other.
    while (left.next() && right.next()) {
        if (left.count() != right.count() ||
            left.element().compare(left.value(), right.value()) != 0)
            return false;
    }
    return true;
}

}  // namespace multiselect
