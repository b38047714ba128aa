// The text and binary forms of a tally. Any role can reach these parsers.
#include "pg/tally/tally.h"
#include "pg/tally/text_format.h"

extern "C" {
#include <common/int.h>
#include <libpq/pqformat.h>
#include <mb/pg_wchar.h>
#include <utils/datum.h>
}

namespace multiselect {
namespace {

// Long text is cut, at the end of a character.
char* excerpt(std::string_view text) {
    constexpr size_t kMostBytes = 60;
    const int size = pg_mbcliplen(text.data(), static_cast<int>(text.size()), kMostBytes);
    return psprintf("%.*s%s", size, text.data(), text.size() > kMostBytes ? "..." : "");
}

[[noreturn]] void report_bad_text(const TallyElement& element, std::string_view text,
                                  const char* detail) {
    ereport(ERROR, errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
            errmsg("invalid input syntax for type %s: \"%s\"", element.tally_name, excerpt(text)),
            errdetail_internal("%s", detail), errhint("A tally looks like {-4=>120,0=>98}."));
    pg_unreachable();
}

// The types' own input functions have several SQLSTATEs for a bad value, and ours is to be one.
// They hold nothing that needs cleaning up, so their error can be caught. Returns its message, or
// null.
const char* catch_bad_value(Callback<> read) {
    MemoryContext context = CurrentMemoryContext;
    const char* volatile message = nullptr;
    PG_TRY();
    { read(); }
    PG_CATCH();
    {
        MemoryContextSwitchTo(context);
        const ErrorData* error = CopyErrorData();
        if (ERRCODE_TO_CATEGORY(error->sqlerrcode) != ERRCODE_DATA_EXCEPTION) PG_RE_THROW();
        FlushErrorState();
        message = error->message;
    }
    PG_END_TRY();
    return message;
}

struct Entry {
    Datum value;
    int64 count;
};

int64 read_count(std::string_view digits) {
    int64 count = 0;
    for (const char digit : digits) {
        if (pg_mul_s64_overflow(count, 10, &count) ||
            pg_add_s64_overflow(count, digit - '0', &count)) {
            ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                    errmsg("count %s is out of range for type bigint", excerpt(digits)));
        }
    }
    return count;
}

// Reading a value may leave more garbage than its text is long.
Datum read_value(const TallyElement& element, std::string_view whole, std::string_view escaped,
                 MemoryContext scratch_context) {
    Datum value = 0;
    MemoryContextReset(scratch_context);
    const char* problem = catch_bad_value([&] {
        in_context(scratch_context, [&] {
            char* text = make_array<char>(escaped.size() + 1).data();
            TallyTextParser::unescape(escaped, text);
            value = DirectFunctionCall3(element.from_text, CStringGetDatum(text),
                                        ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1));
        });
    });
    if (problem != nullptr)
        report_bad_text(element, whole, psprintf("A value cannot be read: %s.", problem));
    return datumCopy(value, element.by_value, element.length);
}

Datum from_text(TallyKind kind, std::string_view text) {
    const TallyElement& element = TallyElement::of(kind);
    TallyTextParser::Entry entry;
    // Once to check it and count, so that bad text allocates nothing.
    size_t size = 0;
    TallyTextParser counting(text);
    for (; counting.next(entry); ++size) CHECK_FOR_INTERRUPTS();
    if (counting.problem() != nullptr) {
        report_bad_text(
            element, text,
            psprintf("%s The rest is \"%s\".", counting.problem(), excerpt(counting.rest())));
    }

    // A statement keeps what its constants leave in the current context.
    MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "multiselect tally input",
                                                  ALLOCSET_DEFAULT_SIZES);
    MemoryContext scratch_context =
        AllocSetContextCreate(context, "multiselect tally value", ALLOCSET_DEFAULT_SIZES);
    const std::span<Entry> entries = make_array<Entry>(size, context);
    TallyTextParser parser(text);
    in_context(context, [&] {
        for (Entry& read : entries) {
            CHECK_FOR_INTERRUPTS();
            parser.next(entry);
            read = {read_value(element, text, entry.value, scratch_context),
                    read_count(entry.count)};
        }
    });
    const auto is_less = [&](const Entry& a, const Entry& b) {
        CHECK_FOR_INTERRUPTS();
        return element.compare(a.value, b.value) < 0;
    };
    if (!std::ranges::is_sorted(entries, is_less)) std::ranges::sort(entries, is_less);

    TallyWriter writer(element);
    for (const auto [value, count] : entries) {
        CHECK_FOR_INTERRUPTS();
        writer.add(value, count);
    }
    MemoryContextDelete(context);
    return writer.finish();
}

Datum to_text(Datum tally) {
    TallyReader reader(tally);
    StringInfo text = makeStringInfo();
    appendStringInfoChar(text, '{');
    while (reader.next()) {
        char* value = reader.element().to_text(reader.value());
        // Of the characters that need quotes, only a space occurs.
        const char* quote = std::strchr(value, ' ') != nullptr ? "\"" : "";
        appendStringInfo(text, "%s%s%s%s=>" INT64_FORMAT, text->len > 1 ? "," : "", quote, value,
                         quote, reader.count());
        pfree(value);
    }
    appendStringInfoChar(text, '}');
    return CStringGetDatum(text->data);
}

// The binary form is the stored one. We check it by writing it again, which also gives every long
// numeric its usual form.
Datum from_binary(TallyKind kind, Datum argument) {
    auto* message = reinterpret_cast<StringInfo>(DatumGetPointer(argument));
    const int size = message->len - message->cursor;
    const Bytes contents(reinterpret_cast<const std::byte*>(pq_getmsgbytes(message, size)),
                         static_cast<size_t>(size));
    const TallyElement& element = TallyElement::of(kind);
    TallyReader reader(contents, ERRCODE_INVALID_BINARY_REPRESENTATION);
    reader.expect(element);
    TallyWriter writer(element);
    const char* problem = catch_bad_value([&] {
        while (reader.next()) {
            if (!writer.comes_next(reader.value())) reader.report_broken();
            writer.add(reader.value(), reader.count());
        }
    });
    if (problem != nullptr) {
        ereport(ERROR, errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
                errmsg("invalid binary input for type %s: %s", element.tally_name, problem));
    }
    return writer.finish();
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_tally_bigint_in) {
    return multiselect::from_text(multiselect::TallyKind::kBigint, PG_GETARG_CSTRING(0));
}

SQL_FUNCTION(multiselect_tally_float8_in) {
    return multiselect::from_text(multiselect::TallyKind::kFloat8, PG_GETARG_CSTRING(0));
}

SQL_FUNCTION(multiselect_tally_numeric_in) {
    return multiselect::from_text(multiselect::TallyKind::kNumeric, PG_GETARG_CSTRING(0));
}

SQL_FUNCTION(multiselect_tally_interval_in) {
    return multiselect::from_text(multiselect::TallyKind::kInterval, PG_GETARG_CSTRING(0));
}

SQL_FUNCTION(multiselect_tally_out) {
    return multiselect::to_text(PG_GETARG_DATUM(0));
}

SQL_FUNCTION(multiselect_tally_bigint_recv) {
    return multiselect::from_binary(multiselect::TallyKind::kBigint, PG_GETARG_DATUM(0));
}

SQL_FUNCTION(multiselect_tally_float8_recv) {
    return multiselect::from_binary(multiselect::TallyKind::kFloat8, PG_GETARG_DATUM(0));
}

SQL_FUNCTION(multiselect_tally_numeric_recv) {
    return multiselect::from_binary(multiselect::TallyKind::kNumeric, PG_GETARG_DATUM(0));
}

SQL_FUNCTION(multiselect_tally_interval_recv) {
    return multiselect::from_binary(multiselect::TallyKind::kInterval, PG_GETARG_DATUM(0));
}

SQL_FUNCTION(multiselect_tally_send) {
    PG_RETURN_BYTEA_P(PG_GETARG_BYTEA_P_COPY(0));
}
