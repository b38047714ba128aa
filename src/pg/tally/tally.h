// Reads, writes, adds and subtracts tallies, an entry at a time.
#pragma once

#include "pg/selection/collected.h"
#include "pg/tally/element.h"

namespace multiselect {

class TallyReader {
  public:
    // A stored tally that breaks a rule is corrupt; for input, the caller names another SQLSTATE.
    explicit TallyReader(Datum tally) : TallyReader(tally, PG_DETOAST_DATUM_PACKED(tally)) {}
    TallyReader(Bytes contents, int sqlstate);

    // Reads only the first bytes of a large one.
    static int64 total_of(Datum tally);

    const TallyElement& element() const { return TallyElement::of(header_.kind); }
    // Raises an error if it is of another type.
    void expect(const TallyElement& element) const;
    int64 total() const { return header_.total; }
    int64 entries() const { return header_.entries; }

    // Moves to the next entry. Returns false after the last.
    bool next() {
        if (!decoder_.next()) return finish();
        if (unlikely(++read_ % 4096 == 0)) CHECK_FOR_INTERRUPTS();
        if (!by_value_ && value_ != 0) pfree(DatumGetPointer(value_));
        value_ = from_entry_(decoder_);
        return true;
    }

    // Lasts until the next entry.
    Datum value() const { return value_; }
    int64 count() const { return decoder_.count(); }

    // Visits all entries, in the place of `next`.
    void scan(VisitValues visit);
    // Frees its memory, for callers that keep theirs for long.
    void close();

    [[noreturn]] void report_broken() const;

  private:
    TallyReader(Datum stored, varlena* plain);
    bool finish() const;

    int sqlstate_;
    TallyHeader header_;
    EntryDecoder decoder_;
    bool by_value_;
    Datum (*from_entry_)(const EntryDecoder&);
    Datum value_ = 0;
    size_t read_ = 0;
    varlena* detoasted_ = nullptr;  // if that took a copy
};

// Makes a tally in the current memory context.
class TallyWriter {
  public:
    explicit TallyWriter(const TallyElement& element);

    // The values must not fall, and the count must be positive. Equal values become one entry.
    void add(Datum value, int64 count);
    bool comes_next(Datum value) const {
        return pending_count_ == 0 || element_.compare(pending_, value) < 0;
    }
    Datum finish();

  private:
    struct Output {
        StringInfo buffer;

        void operator()(Bytes bytes) const;
    };

    void keep(Datum value);
    void write_pending();

    const TallyElement& element_;
    StringInfo buffer_ = makeStringInfo();
    EntryEncoder<Output> encoder_;
    TallyHeader header_;
    Datum pending_ = 0;
    int64 pending_count_ = 0;
};

// Raises an error unless it is a tally of that type.
void scan_tally(Datum tally, Oid value_type, VisitValues visit);

Datum add_tallies(Datum a, Datum b);
// Raises an error if `b` has more of a value than `a`.
Datum subtract_tallies(Datum a, Datum b);
bool tallies_are_equal(Datum a, Datum b);
// Indexes and partitions keep it, so it can never change.
uint64 hash_tally(Datum tally, Datum seed);

}  // namespace multiselect
