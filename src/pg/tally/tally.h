// Reads, writes, adds and subtracts tallies, an entry at a time.
#pragma once

#include "pg/tally/element.h"

namespace multiselect {

class TallyReader {
  public:
    // A stored tally that breaks a rule is corrupt; for input, the caller names another SQLSTATE.
    explicit TallyReader(Datum tally) : TallyReader(contents_of(tally), ERRCODE_DATA_CORRUPTED) {}
    TallyReader(Bytes contents, int sqlstate);

    const TallyElement& element() const { return TallyElement::of(header_.kind); }
    // Raises an error if it is of another type.
    void expect(const TallyElement& element) const;
    int64 total() const { return header_.total; }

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

    [[noreturn]] void report_broken() const;

  private:
    static Bytes contents_of(Datum tally);
    TallyHeader read_header(Bytes& contents) const;
    bool finish() const;

    int sqlstate_;
    TallyHeader header_;
    EntryDecoder decoder_;
    bool by_value_;
    Datum (*from_entry_)(const EntryDecoder&);
    Datum value_ = 0;
    size_t read_ = 0;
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

Datum add_tallies(Datum a, Datum b);
// Raises an error if `b` has more of a value than `a`.
Datum subtract_tallies(Datum a, Datum b);
bool tallies_are_equal(Datum a, Datum b);

}  // namespace multiselect
