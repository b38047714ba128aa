// What the fast forms are tried on: values for each type, and constants for each function.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace support {

// The years in which each zone does something unusual. The long run takes many more.
inline const std::map<std::string, std::string> kZoneYears = {
    {"Australia/Lord_Howe", "1981, 2021, 2250"},  // by half an hour
    {"Pacific/Apia", "1892, 2011"},               // a day twice, and one not at all
    {"Asia/Kathmandu", "1985"},
    {"America/Sao_Paulo", "1914, 2017"},  // at midnight
    {"America/St_Johns", "1935, 2006"},   // a minute past it, and so back to the day before
    {"AAA-3:20BBB-4:05,M3.2.0/0,M11.1.0/0:10", "2024"},
    {"Europe/Moscow", "2014"},  // when MSK changed its meaning
};

// What the pools call. The table zone_years must exist.
inline const std::string kInputFunctions = R"(
    CREATE FUNCTION below(n int) RETURNS int RETURN floor(random() * n);
    CREATE FUNCTION any_sign() RETURNS int RETURN 2 * below(2) - 1;
    -- PL/pgSQL keeps its plans between calls, which SQL functions do not.
    CREATE FUNCTION one_of(VARIADIC choices text[]) RETURNS text LANGUAGE plpgsql AS
        'BEGIN RETURN choices[1 + below(cardinality(choices))]; END';
    -- Runs of zeros and nines make carries and ties.
    CREATE FUNCTION digits(n int) RETURNS text LANGUAGE plpgsql AS $$
    DECLARE
        symbols text := one_of('0123456789', '0123456789', '0123456789', '09', '0005');
    BEGIN
        RETURN (SELECT coalesce(string_agg(substr(symbols, 1 + below(length(symbols)), 1), ''), '')
                FROM generate_series(1, n));
    END $$;
    CREATE FUNCTION any_decimal() RETURNS numeric RETURN any_sign() *
        ('0' || digits(below(one_of('3', '7', '12', '24')::int)) || '.' ||
                digits(below(one_of('1', '4', '8', '30')::int)) || one_of('', '', '5'))::numeric;
    CREATE FUNCTION any_integer(bits int) RETURNS numeric
        RETURN any_sign() * (('0' || digits(20))::numeric % (2::numeric ^ (1 + below(bits - 1))));
    CREATE FUNCTION any_float(exponents int) RETURNS float8 RETURN CASE below(4)
        WHEN 0 THEN any_decimal()::float8
        WHEN 1 THEN any_integer(20)::float8 / 2
        WHEN 2 THEN (random() - 0.5) * 10 ^ (below(24) - 8)
        ELSE any_sign() * (1 + random()) * 2 ^ (any_sign() * below(exponents)) END;
    CREATE FUNCTION noise(n int) RETURNS text
        RETURN (SELECT string_agg(below(1000000000)::text, '') FROM generate_series(1, n / 9));

    -- The labels that are added later get odd OIDs, out of order.
    CREATE TYPE grade AS ENUM ('b', 'd', 'f');
    ALTER TYPE grade ADD VALUE 'a' BEFORE 'b';
    ALTER TYPE grade ADD VALUE 'c' BEFORE 'd';
    CREATE FUNCTION any_word() RETURNS text RETURN (
        SELECT coalesce(string_agg(one_of('a', 'a', 'B', 'i', 'I', ':', ':', '_', '%', '\', 'é'), ''), '')
        FROM generate_series(1, below(one_of('4', '8', '40')::int)));

    CREATE FUNCTION any_key() RETURNS text
        RETURN one_of('k', 'k', 'k', 'a', 'a', 'b', 'b', '', '0', '1', 'é', 'kk', 'k' || below(50));
    CREATE FUNCTION any_json(depth int) RETURNS jsonb LANGUAGE plpgsql AS $$
    DECLARE
        size int := below(CASE WHEN depth > 1 AND below(12) = 0 THEN 70 ELSE 7 END);
    BEGIN
        CASE below(CASE WHEN depth = 0 THEN 5 ELSE 11 END)
            WHEN 0 THEN RETURN one_of('null', 'true', 'false', '"x"', '"x"', '""', '"é\n"')::jsonb;
            WHEN 1 THEN RETURN to_jsonb(any_decimal()::text);
            WHEN 2 THEN RETURN to_jsonb(trunc(any_integer(34)));
            WHEN 3 THEN RETURN to_jsonb(any_decimal());
            WHEN 4 THEN RETURN to_jsonb(below(4));
            WHEN 5 THEN RETURN (SELECT coalesce(jsonb_agg(any_json(depth - 1)), '[]')
                                FROM generate_series(1, size));
            ELSE RETURN (SELECT coalesce(jsonb_object_agg(any_key(), any_json(depth - 1)), '{}')
                         FROM generate_series(1, size));
        END CASE;
    END $$;

    CREATE FUNCTION offset_at(at timestamptz, zone text) RETURNS interval
        RETURN timezone(zone, at) - timezone('UTC', at);
    CREATE FUNCTION change_after(day timestamptz, zone text) RETURNS timestamptz
    LANGUAGE plpgsql AS $$
    BEGIN
        FOR power IN REVERSE 16..0 LOOP
            IF offset_at(day + 2 ^ power * interval '1 s', zone) = offset_at(day, zone) THEN
                day := day + 2 ^ power * interval '1 s';
            END IF;
        END LOOP;
        RETURN day + interval '1 s';
    END $$;

    -- Around each change, and the midnights beside it. The local times go on by the old offset, so
    -- some of them never were.
    CREATE TABLE moments AS
    WITH changes AS MATERIALIZED (
        SELECT zone, change_after(day, zone) AS change, offset_at(day, zone) AS old_offset
        FROM zone_years, generate_series(0, 365) n,
             make_timestamptz(year, 1, 1, 0, 0, 0, 'UTC') new_year,
             LATERAL (SELECT new_year + n * interval '24 h') d(day)
        WHERE offset_at(day, zone) <> offset_at(day + interval '24 h', zone))
    SELECT at, timezone('UTC', at) + old_offset AS local
    FROM changes, LATERAL (
        SELECT change + minutes * side * interval '1 min'
        FROM unnest('{1,15,30,45,60,90,180,720,1410,1440,1470,4320,5800}'::int[]) minutes,
             unnest('{-1,1}'::int[]) side
        UNION
        SELECT mark + step * interval '1 us' FROM generate_series(-1, 1) step, LATERAL (
            SELECT change UNION SELECT change + interval '30 min'
            UNION SELECT change + interval '1 h'
            UNION SELECT timezone(zone, (timezone(zone, change)::date + days)::timestamp)
                  FROM generate_series(-1, 1) days) marks(mark)) near(at)
    UNION ALL
    SELECT timezone('UTC', local), local FROM (
        SELECT timestamp '2000-01-01' + (random() - 0.5) * one_of('1', '80', '700', '9000')::int *
               interval '8766 h' FROM random_rows) anywhere(local);)";

// Arguments are all pairs of edges, neighbours among the others, and others at random.
struct Pool {
    std::string type;
    std::string edges;   // a text[]
    std::string others;  // what follows SELECT
};

inline std::string both_signs(const std::string& numbers) {
    return "ARRAY(SELECT s || n FROM unnest('{" + numbers +
           "}'::text[]) n, unnest('{\"\",-}'::text[]) s)";
}

// With a long header, compressed, and out of line.
inline const std::string kLongDigits = "ARRAY[noise(300), repeat('12345678', 900), noise(18000)]";

// The forms take only times within 300 * 365 days of 2000.
inline const std::string kTimeEdges = R"('{infinity, -infinity, 4714-11-24 00:00+00 BC,
    294276-12-31 23:59:59.999999+00, 0001-01-01 00:00+00, 0001-12-31 23:59:59.5+00 BC,
    1700-03-15 00:00+00, 1700-03-15 00:00:00.000001+00, 2299-10-19 23:59:59.999999+00,
    2299-10-20 00:00+00, 1900-02-28 23:59:59.999999+00, 1969-12-31 23:59:59.999999+00,
    1970-01-01 00:00+00, 1999-12-31 23:59:59.9995+00, 2000-01-01 00:00+00, 2001-01-01 00:00+00,
    2021-01-03 12:00+00, 2024-02-29 00:00+00, 2038-01-19 03:14:08+00,
    2255-06-05 23:47:34.740993+00}')";

// By the type's name, or by a purpose that the type's usual values would seldom serve.
inline const std::map<std::string, Pool> kPools = {
    {"bool", {"bool", "'{t,f}'", "below(2) = 0 FROM random_rows"}},
    {"int2",
     {"int2", both_signs("1,2,3,10,181,182,16384,32766,32767") + " || '{0,-32768}'",
      "any_integer(16) FROM random_rows"}},
    {"int4",
     {"int4",
      both_signs("1,2,7,32767,32768,32769,46341,65536,16777217,2147483647") +
          " || '{0,-2147483648}'",
      "any_integer(32) FROM random_rows"}},
    {"int8",
     {"int8",
      both_signs("1,2,32768,2147483647,2147483648,2147483649,3037000500,4294967296,"
                 "9007199254740993,4611686293305294849,9223372036854775807") +
          " || '{0,-9223372036854775808}'",
      "any_integer(64) FROM random_rows"}},
    {"float4",
     {"float4",
      both_signs("0,0.1,0.5,1,1.5,2.5,32767.5,32768.5,1234565,16777216,2147483648,"
                 "9.223372e18,1e-45,1.1754944e-38,3.4028235e38,Infinity,NaN"),
      "any_float(120) FROM random_rows"}},
    {"float8",
     {"float8",
      both_signs("0,0.1,0.49999999999999994,0.5,1,2.5,32767.5,2147483647.5,"
                 "2147483648.5,1000000000000005,9007199254740992,9223372036854775808,"
                 "1e37,7e-46,3.4028235677973366e38,5e-324,1e154,1.7976931348623157e308,"
                 "Infinity,NaN"),
      "any_float(1000) FROM random_rows"}},
    {"numeric",
     {"numeric",
      both_signs("1,0.5,2.50,0.0005,9999.99995,32767.5,2147483647.5,9007199254740993,"
                 "9223372036854775807.5,9999999999999999999999999999999999999,"
                 "85070591730234615865843651857942052864,1e-37,Infinity") +
          " || '{0,0.000,NaN,1.0,3,9999,10000,0.0001,16777217,9007199254740991,9007199254740992.5,"
          "9007199254740993.0000000001,-9223372036854775808.4,18446744073709551616,1e22,1e23,1e36,"
          "1e37,1e-23,1e-28,1e-38,0e-40,1e-64,1e300,1.00000005960464477539062501,"
          "0.3333333333333333333333333333333333333}' || " +
          kLongDigits,
      "any_decimal() FROM random_rows"}},
    {"uuid",
     {"uuid", R"('{00000000000000000000000000000000, 00000000000000000000000000000001,
        00000000000000008000000000000000, 00000000000000010000000000000000,
        01000000000000000000000000000000, 80000000000000000000000000000000,
        ffffffffffffffffffffffffffffffff}')",
      "overlay(md5('') PLACING to_hex(below(16)) FROM 1 + below(32)) FROM random_rows"}},
    {"text",
     {"text", R"('{"", " ", x, "x ", X, k, a, b, é, 1, 1.0, true, k49}'::text[] || )" + kLongDigits,
      "any_key() FROM random_rows"}},
    {"jsonb",
     {"jsonb",
      R"(ARRAY['null', 'true', 'false', '0', '1', '1.0', '-2.5', '32767.5', '1e40',
        '2147483648', '1e-40', '"x"', '"1"', '""', '[]', '{}', '[1]',
        '[[1, 2], {"k": 3}, null, "x"]',
        '{"k": null}', '{"k": 1.50}', '{"k": "-0"}', '{"k": " 1"}', '{"k": "NaN"}', '{"k": true}',
        '{"k": 1e400}', '{"k": 1e3, "": 0, "é": 2}', '{"a": {"b": "x"}, "k": [0, 7]}',
        '{"a": {"a": {"a": {"a": {"a": {"a": {"a": 1}}}}}}}'] ||
        ARRAY(SELECT format('{"k": 2.5, "a": {"b": "%s"}}', long) FROM unnest()" +
          kLongDigits + ") long)",
      "any_json(2) FROM random_rows"}},
    {"date",
     {"date", R"('{infinity, -infinity, 4714-11-24 BC, 5874897-12-31, 294276-12-31,
        294277-01-01, 0001-01-01, 0001-12-31 BC, 1700-03-15, 1700-03-16, 2299-10-19, 2299-10-20,
        1969-12-31, 1970-01-01, 2000-01-01, 2021-01-03, 2024-02-29}')",
      "local FROM moments ORDER BY at"}},
    {"time",
     {"time", "'{00:00, 00:00:00.000001, 12:00, 23:59:59.999999, 24:00}'",
      "time '00:00' + random() * interval '24 h' FROM random_rows"}},
    {"timestamp", {"timestamp", kTimeEdges, "local FROM moments ORDER BY at"}},
    {"timestamptz", {"timestamptz", kTimeEdges, "at FROM moments ORDER BY at"}},
    {"interval",
     {"interval",
      both_signs("1 us,59.999999 s,24 h,1 day,30 days,1 mon,109499 days,2147483647 days,"
                 "2147483647 mons,9007199254740993 us,9223372036854775807 us") +
          R"( || '{0, 1 day -24 h, 1 mon -30 days, 360 days, 1 year, -2147483648 days,
          -2147483648 mons}'
          || CASE WHEN current_setting('server_version_num')::int >= 170000
                  THEN '{infinity, -infinity}'::text[] END)",
      R"(make_interval(months => (below(8) = 0)::int * any_integer(8)::int,
                       days => one_of('0', '1', '-1', any_integer(18)::int::text)::int) +
         below(2) * any_integer(48)::float8 * interval '1 us' FROM random_rows)"}},

    {"anyenum", {"grade", "'{a,b,c,d,f}'", "one_of('a', 'b', 'c', 'd', 'f') FROM random_rows"}},
    {"word",
     {"text",
      R"('{"", a, aa, aaa, B, :, ::, :::, a::B::i, a_B, %, é, aé:B, @AZ[`az, abcdefghijklmnopqrstuvwxyz12,
        ABCDEFGHIJKLMNOPQRSTUVWXYZ123, abcdefghijklmnopqrstuvwxyz123}'::text[] || )" +
          kLongDigits,
      "any_word() FROM random_rows"}},
    {"number as text",
     {"text",
      both_signs(
          "0,0.0,00,1,1.,.5,1.5,007,32767,32768,32769,2147483647,2147483648,2147483649,"
          "16777217,9007199254740993,9223372036854775807,9223372036854775808,"
          "9223372036854775809,1e3,1E-2,1e400,1e-400,NaN,Infinity,inf,0x10,1_000,1.2.3,.,-1,"
          "1-,x,9999999999999999999999999999999999999,99999999999999999999999999999999999999,"
          "0.00000000000000000000000000000000001,1.00000005960464477539062501") +
          R"( || '{"", " ", -, +1, " 1", "1 ", "1 1", "1,5", 1/, 1:, ١}' || )" + kLongDigits,
      "one_of(any_decimal()::text, trunc(any_integer(64))::text) FROM random_rows"}},
    {"small int",
     {"int4", both_signs("1,2,3,4,5,36,37,38,64,2147483647") + " || '{0,-2147483648}'",
      "below(one_of('6', '45')::int) - 3 FROM random_rows"}},
    // numeric, (1, 0), (5, 0), (8, 4), (37, 0), (38, 37), (3, 5), (5, -2) and (1000, 500)
    {"modifier",
     {"int4", "'{-1,65540,327684,524296,2424836,2490409,196617,329730,65536504}'",
      "(1 + below(40)) * 65536 + below(12) + 4 FROM random_rows"}},
    {"epoch",
     {"float8",
      both_signs("0,5e-7,1.5e-6,946684800,946684800.0000005,99999999999.99999,1e11,"
                 "210866803200,210866803201,9224318016000,1e300,Infinity,NaN"),
      "extract(epoch FROM at)::float8 + below(2) * random() FROM moments ORDER BY at"}},
};

inline std::string pool_for(const std::string& function, size_t position, const std::string& type) {
    if (type == "cstring") return "number as text";
    if (function == "to_timestamp" && type == "float8") return "epoch";
    for (const std::string name : {"textlike", "textnlike", "starts_with", "split_part", "left",
                                   "lower", "upper", "textcat"}) {
        if (function == name) return type == "text" ? "word" : "small int";
    }
    if (function == "width_bucket" && position == 3) return "small int";
    if (position != 1 || type != "int4") return type;
    if (function == "numeric") return "modifier";
    const bool is_small =
        function == "round" || function == "trunc" || function.starts_with("jsonb_array_element");
    return is_small ? "small int" : type;
}

struct ConstantList {
    std::vector<std::string> usual;  // must have a form
    std::vector<std::string> odd;    // may be left to the server, or be an error
};

inline ConstantList units_for(const std::string& function, const std::string& subject) {
    if (function == "date_trunc") {
        return {{"hour", "milliseconds", "second", "minute", "day", "week", "month", "quarter",
                 "year", "decade", "century", "millennium", "DAYS"},
                {"microseconds", "dow", "epoch", "timezone", "fortnight"}};
    }
    if (subject == "interval") {
        return {{"epoch", "milliseconds", "second", "minute", "hour", "day"},
                {"microseconds", "week", "month", "quarter", "year", "dow", "fortnight"}};
    }
    ConstantList units{{"epoch", "day", "week", "month", "quarter", "year", "decade", "century",
                        "millennium", "dow", "isodow", "doy", "isoyear"},
                       {"microseconds", "julian", "timezone", "timezone_hour", "now", "fortnight"}};
    std::vector<std::string>& clock = subject == "date" ? units.odd : units.usual;
    clock.insert(clock.end(), {"milliseconds", "second", "minute", "HOUR"});
    return units;
}

// Empty if we know of none. The subject is the type of the first argument that varies.
inline ConstantList constants_for(const std::string& function, size_t position,
                                  const std::string& type, const std::string& subject) {
    if (type == "text" && (function == "timezone" || (function == "date_trunc" && position == 2))) {
        // From 18 on, the server knows BBB as an abbreviation of the session's zone.
        ConstantList zones{{"EST", "UTC", "pdt", "+05:45"}, {"MSK", "BBB"}};
        for (const auto& [zone, years] : kZoneYears) zones.usual.push_back(zone);
        return zones;
    }
    if (type == "text" &&
        (function == "date_trunc" || function == "date_part" || function == "extract"))
        return units_for(function, subject);
    if (type == "text" && function == "to_char") {
        return {{"YYYY-MM-DD", "IYYY-IW Dy J Q", "YYYY-MM-DD HH24", "hh12:mi", "HH24:MI:SS", "SSSS",
                 "a.m.", "DD TZ OF", "TZH:TZM"},
                {"SS.MS", "US", "FF1", "TMMonth FMDDth", "\"MISS\" DD", "H\"\"H M\\I", ""}};
    }
    if (function == "textlike" || function == "textnlike") {
        return {{"a%", "%a", "%::%", "aa", "", "%", "%%", "a%a", "a%B%i", "%a%a%", "%\\_%", "\\%%",
                 "%\\\\", "%é%"},
                {"_", "a_%", "a\\", "%a%a%a%a%a%a%a%a%", std::string(201, 'a')}};
    }
    if (function == "date_bin" && type == "interval") {
        return {{"15 min", "1 us", "7.000001 s", "1 day", "7 days -1 h"},
                {"0", "-1 h", "1 mon", "200000 days", "2147483647 days"}};
    }
    if (function == "date_bin") {
        return {{"2000-01-01", "0001-01-01", "2100-03-04 05:06:07.000008"},
                {"4714-11-25 BC", "294276-01-01", "infinity"}};
    }
    if (type == "_text" && function.starts_with("jsonb_extract_path")) {
        return {{"{k}", "{a,b}", "{0}", "{k,1}", "{1,k}", "{\"\"}", "{é}"},
                {"{}", "{k,NULL}", "{-1}", "{10}", "{\" 1\"}", "{{a},{b}}", "{a,a,a,a,a,a,a}"}};
    }
    return {};
}

}  // namespace support
