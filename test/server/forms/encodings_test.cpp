// The forms for text, in other encodings and under other collations.
#include "server/server_test.h"

namespace support {
namespace {

const Row kExpressions = {"a LIKE '%#%'",
                          "a LIKE '#%'",
                          "a NOT LIKE '%#'",
                          "a LIKE '%i%'",
                          "starts_with(a, b)",
                          "split_part(a, b, 2)",
                          "split_part(a, b, -1)",
                          "left(a, 1)",
                          "left(a, -1)",
                          "lower(a)",
                          "upper(a)",
                          "a || b"};

// `words` are a text[], of which the first goes into patterns.
void compare_in(const std::string& encoding, const std::string& words, const Row& collations) {
    Connection admin;
    admin.run("DROP DATABASE IF EXISTS encoded WITH (FORCE)");
    admin.run("CREATE DATABASE encoded TEMPLATE template0 LOCALE 'C' ENCODING '" + encoding + "'");
    Connection db("dbname=encoded client_encoding=UTF8");
    create_caseless_collation(db);
    db.run("CREATE EXTENSION multiselect;" + kSerial + R"(
        CREATE TABLE words AS SELECT unnest()" +
           words + R"( || '{"", i, I, Hi:I}') COLLATE "default" AS w;
        CREATE TABLE pairs AS SELECT 1 AS id, x.w || y.w AS first, z.w AS second FROM words x, words y, words z)");
    const std::string pattern = db.value("SELECT (" + words + ")[1]");
    for (const std::string& collation : collations) {
        if (needs_missing_icu(collation)) continue;
        for (const std::string& expression : kExpressions) {
            const std::string query = "SELECT median(id), array_agg(" +
                                      with(expression, "#", pattern) +
                                      ") FROM (SELECT id, first COLLATE \"" + collation +
                                      "\" AS a, second AS b FROM pairs) AS s";
            SCOPED_TRACE(encoding + ": " + query);
            EXPECT_TRUE(contains(db.lines("EXPLAIN " + query), kBatchNode));
            const Result ours = db.attempt(query);
            const Result expected = db.attempt("SET LOCAL multiselect.batch = off; " + query);
            EXPECT_TRUE(expected.message.empty() || collation == "caseless") << expected.message;
            EXPECT_EQ(ours.message, expected.message);
            EXPECT_TRUE(ours.rows == expected.rows);
        }
    }
}

const Row kCollations = {"C", "en-x-icu", "tr-x-icu", "caseless"};

TEST(TextForms, InUtf8) {
    compare_in("UTF8", "'{é, É, ß, İ, ı, 𐐀}'::text[]", kCollations);
}

TEST(TextForms, InLatin1) {
    compare_in("LATIN1", "'{é, É, ß, µ}'::text[]", kCollations);
}

// The first word's two bytes also stand in the middle of the second, where they are no character.
TEST(TextForms, InEucJp) {
    compare_in(
        "EUC_JP",
        R"(ARRAY[convert_from('\xb0b1', 'EUC_JP'), convert_from('\xb2b0b1b2', 'EUC_JP'), 'Ａ'])",
        kCollations);
}

}  // namespace
}  // namespace support
