// Usage: node duckdb.mjs FOLDER TABLE...
//
// Loads the tables from the folder's CSV files into DuckDB, and prints for each line of its queries.txt
// the median of five runs in milliseconds, and the number of rows.
import { readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";

const runColumns = `id bigint, tenant_id uuid, queue_id int, pipeline_id bigint, retry_of bigint, kind text, state text,
              error text, host text, attempt smallint, queued_at timestamptz, started_at timestamptz,
              finished_at timestamptz, arguments json, cost numeric(12, 6), credit numeric(8, 2),
              peak_bytes bigint, duration_ms int, is_reviewed boolean`;
const columns = {
    requests: "time timestamptz, account int, status smallint, service text, ms float8, price numeric(8, 2)",
    accounts: "account int, plan text",
    spans: `id bigint, project uuid, user_id int, route text, status int, started_at timestamptz,
            finished_at timestamptz, duration_ms int, cost numeric(18, 17), meta json`,
    users: "user_id int, country text",
    runs: runColumns,
    monthly: runColumns,
    tenants: "id uuid, name text, plan text, is_internal boolean",
    queues: "id int, name text, priority int",
    pipelines: "id bigint, trigger text, branch text, created_at timestamptz",
};

const [folder, ...tables] = process.argv.slice(2);
const settings = { threads: "1", autoinstall_known_extensions: "false" };
const connection = await (await DuckDBInstance.create(":memory:", settings)).connect();
await connection.run("SET TimeZone = 'UTC'");
for (const table of tables) {
    await connection.run(`
        CREATE TABLE ${table} (${columns[table]});
        COPY ${table} FROM '${folder}/${table}.csv' (HEADER false)`);
}

for (const query of readFileSync(`${folder}/queries.txt`, "utf8").trim().split("\n")) {
    const { rowCount } = await connection.run(query);
    const runs = [];
    while (runs.length < 5) {
        const start = performance.now();
        await connection.run(query);
        runs.push(performance.now() - start);
    }
    console.log(runs.sort((a, b) => a - b)[2], rowCount);
}
