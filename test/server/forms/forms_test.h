// Compares an expression in the batch node with the same in the server's own plan, bit for bit.
#pragma once

#include "server/batch/batch_test.h"
#include "server/forms/form_inputs.h"

namespace support {

// A table with the columns id, a, b and so on.
struct Inputs {
    std::string table;
    std::string columns;    // without id
    std::string variables;  // the same, declared in PL/pgSQL
};

class FormsTest : public BatchTest {
  protected:
    FormsTest() {
        db.run(R"(
            SET client_min_messages = warning;
            SET enable_sort = off;
            SET TimeZone = UTC;
            CREATE FUNCTION fast_forms(OUT functions oid[], OUT constant_arguments int[])
                AS 'multiselect', 'multiselect_fast_forms' LANGUAGE c;
            CREATE FUNCTION declined_rows() RETURNS bigint
                AS 'multiselect', 'multiselect_declined_rows' LANGUAGE c;
            CREATE TABLE zone_years (zone text, year int);
            CREATE VIEW random_rows AS SELECT generate_series(1, )" +
               std::to_string(by_effort(100, 300, 10000)) + ")");
        for (const auto& [zone, years] : kZoneYears) {
            db.run("INSERT INTO zone_years SELECT $1, unnest(ARRAY[" + years + "])", {zone});
            if (is_long_run())
                db.run("INSERT INTO zone_years SELECT $1, generate_series(1900, 2040, 7)", {zone});
        }
        db.run(kInputFunctions);
        set_zone(kZoneYears.begin()->first);
    }

    void set_zone(const std::string& zone) {
        zone_ = zone;
        db.run("SELECT set_config('TimeZone', $1, false)", {zone});
    }

    // The table has the columns n, is_edge and v. Edges and others are each numbered from 0.
    std::string pool(const std::string& name) {
        std::string table = "\"pool of " + name + "\"";
        if (db.value("SELECT to_regclass($1)", {table}) != "NULL") return table;
        const Pool& values = kPools.at(name);
        db.run("SELECT setseed(hashtext($1) / 2 ^ 31)", {name});
        db.run(
            "CREATE TABLE " + table + " AS SELECT n - 1 AS n, true AS is_edge, v::" + values.type +
            " FROM unnest(array_append((" + values.edges +
            ")::text[], NULL)) WITH ORDINALITY e(v, n)"
            " UNION ALL SELECT row_number() OVER () - 1, false, CASE WHEN below(40) > 0 THEN v::" +
            values.type + " END FROM (SELECT " + values.others + " OFFSET 0) o(v); ANALYZE " +
            table);
        return table;
    }

    const Inputs& inputs(const Row& pools) {
        if (const auto known = inputs_.find(pools); known != inputs_.end()) return known->second;
        Inputs made{"inputs_" + std::to_string(inputs_.size()), "", ""};
        std::string values, all_edges, picked;
        int longest = 0;
        for (size_t i = 0; i < pools.size(); ++i) {
            const std::string column(1, static_cast<char>('a' + i));
            const std::string table = pool(pools[i]);
            const std::string count =
                db.value("SELECT count(*) FROM " + table + " WHERE NOT is_edge");
            longest = std::max(longest, std::stoi(count));
            made.columns += (i == 0 ? "" : ", ") + column;
            made.variables += column + " " + kPools.at(pools[i]).type + "; ";
            values += ", " + column + ".v AS " + column;
            // Triples would be too many, so a third edge follows from the first two.
            all_edges +=
                i < 2 ? with(" JOIN " + table + " @ ON @.is_edge", "@", column)
                      : with(" JOIN " + table +
                                 " @ ON @.is_edge AND @.n = (a.n + b.n) % (SELECT count(*) FROM " +
                                 table + " WHERE is_edge)",
                             "@", column);
            // The first pass goes in order and pairs values with their neighbours.
            const std::string hash = "abs(hashint8(i * 8 + " + std::to_string(i) + ")::int8)";
            picked +=
                with(" JOIN " + table + " @ ON NOT @.is_edge AND @.n = CASE pass WHEN 1 THEN i + " +
                         (i == 0 ? "1" : hash + " % 3") + " ELSE " + hash + " END % " + count,
                     "@", column);
        }
        db.run("CREATE TABLE " + made.table +
               " AS SELECT (row_number() OVER (ORDER BY pass, i))::int AS id, " + made.columns +
               " FROM (SELECT 0 AS pass, row_number() OVER () AS i" + values +
               " FROM (SELECT) one" + all_edges + " UNION ALL SELECT pass, i" + values +
               " FROM generate_series(1, 2) pass CROSS JOIN generate_series(1, " +
               std::to_string(longest) + ") i" + picked + ") s; ANALYZE " + made.table);
        return inputs_[pools] = made;
    }

    Result by_server(const std::string& query) {
        return db.attempt("SET LOCAL multiselect.batch = off; " + query);
    }

    // The id, SQLSTATE and message of each row on which the server fails. The others are left in
    // the table `passing`.
    std::vector<Row> set_failures_aside(const std::string& expression, const Inputs& from) {
        return db.run(
            "CREATE OR REPLACE FUNCTION failures() RETURNS TABLE (id int, state text, message text)"
            " LANGUAGE plpgsql AS $$ #variable_conflict use_column\n DECLARE is_null bool; " +
            from.variables + "BEGIN FOR id, " + from.columns + " IN TABLE " + from.table +
            " LOOP BEGIN is_null := (" + expression + R"() IS NULL;
                EXCEPTION WHEN OTHERS THEN state := SQLSTATE; message := SQLERRM; RETURN NEXT;
            END; END LOOP; END $$;
            DROP TABLE IF EXISTS passing;
            CREATE TEMP TABLE IF NOT EXISTS failed (id int, state text, message text);
            DELETE FROM failed;
            INSERT INTO failed SELECT * FROM failures();
            CREATE TEMP TABLE passing AS SELECT * FROM )" +
            from.table + R"( WHERE id NOT IN (SELECT id FROM failed);
            TABLE failed)");
    }

    // `query` ends where a failing row's id is to follow.
    void expect_same_errors(const std::string& query, const std::vector<Row>& failures) {
        const size_t step = 1 + failures.size() / by_effort(3, 12, 2000);
        for (size_t i = 0; i < failures.size(); i += step) {
            const Result ours = db.attempt(query + failures[i][0]);
            ASSERT_EQ((Row{failures[i][0], ours.sqlstate, ours.message}), failures[i])
                << query << " in " << zone_;
        }
    }

    struct Outcome {
        std::string table;  // of the rows without errors
        bool is_fast;
        long declined;
    };

    Outcome compare(const std::string& expression, const Inputs& from) {
        const std::string select =
            "SELECT median(id), md5(array_send(array_agg(" + expression + "))) FROM ";
        std::string table = from.table;
        Result expected = by_server(select + table);
        if (!expected.sqlstate.empty()) {
            const std::vector<Row> failures = set_failures_aside(expression, from);
            SCOPED_TRACE(expression);
            expect_same_errors(select + table + " WHERE id = ", failures);
            table = "passing";
            expected = by_server(select + table);
        }
        EXPECT_EQ(expected.message, "") << expression;
        const std::string plan = db.lines("EXPLAIN (VERBOSE, COSTS OFF) " + select + table);
        EXPECT_TRUE(contains(plan, kBatchNode)) << plan;

        const long before = declined_rows();
        const Result ours = db.attempt(select + table);
        const long declined = declined_rows() - before;
        if (ours.rows != expected.rows) {
            ADD_FAILURE() << expression << " of (" << from.variables << ") in " << zone_ << "\n"
                          << (ours.message.empty() ? differences(expression, table) : ours.message);
        }
        // That list names expressions before aggregates.
        return {table, !contains(plan, "Row by Row:") || contains(plan, "Row by Row: array_agg("),
                declined};
    }

  private:
    long declined_rows() { return std::stol(db.value("SELECT declined_rows()")); }

    std::string differences(const std::string& expression, const std::string& table) {
        const std::string results =
            " AS SELECT unnest(ids) AS id, unnest(results) AS v, m FROM (SELECT median(id) AS m,"
            " array_agg(id) AS ids, array_agg(" +
            expression + ") AS results FROM " + table + ") s";
        db.run("DROP TABLE IF EXISTS ours, theirs; CREATE TEMP TABLE ours" + results);
        by_server("CREATE TEMP TABLE theirs" + results);
        return db.lines(
            "SELECT format('%s gives %L, not %L', left(t::text, 200),"
            " left(ours.v::text, 99), left(theirs.v::text, 99)) FROM " +
            table +
            " t JOIN ours USING (id) JOIN theirs USING (id)"
            " WHERE record_send(ROW(ours.v)) <> record_send(ROW(theirs.v)) LIMIT 5");
    }

    std::map<Row, Inputs> inputs_;
    std::string zone_;
};

}  // namespace support
