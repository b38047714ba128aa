// Usage: node duckdb.mjs FOLDER
//
// Loads the folder's two CSV files into DuckDB, and prints for each line of its queries.txt the median
// of five runs in milliseconds, and the number of rows.
import { readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";

const folder = process.argv[2];
const settings = { threads: "1", autoinstall_known_extensions: "false" };
const connection = await (await DuckDBInstance.create(":memory:", settings)).connect();
await connection.run(`
    SET TimeZone = 'UTC';
    CREATE TABLE requests
        (time timestamptz, account int, status smallint, service text, ms float8, price numeric(8, 2));
    CREATE TABLE accounts (account int, plan text);
    COPY requests FROM '${folder}/requests.csv';
    COPY accounts FROM '${folder}/accounts.csv'`);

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
