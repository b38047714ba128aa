// Runs the SQL blocks of the README and of docs/, each page in a new database.
#include <filesystem>
#include <fstream>
#include <sstream>
#include <utility>

#include "server/server_test.h"

namespace support {
namespace {

namespace fs = std::filesystem;

std::vector<std::string> sql_blocks(const fs::path& page) {
    std::vector<std::string> blocks;
    std::ifstream text(page);
    bool inside = false;
    for (std::string line; std::getline(text, line);) {
        if (line.starts_with("```")) {
            inside = line == "```sql";
            if (inside) blocks.emplace_back();
        } else if (inside) {
            blocks.back() += line + "\n";
        }
    }
    return blocks;
}

std::string joined(const Row& row) {
    std::string text;
    for (const std::string& value : row) text += (text.empty() ? "" : " | ") + value;
    return text;
}

// A comment line after a statement is its first row. Returns how many of those it has checked.
int run_block(Connection& connection, const std::string& block) {
    int checked = 0;
    std::string statements;
    std::istringstream lines(block);
    for (std::string line; std::getline(lines, line);) {
        if (line.starts_with("-- ") && !statements.empty()) {
            EXPECT_EQ(joined(connection.run(std::exchange(statements, "")).at(0)), line.substr(3));
            ++checked;
        } else if (line.starts_with("ALTER SYSTEM")) {
            // It cannot run in the transaction that several statements make.
            connection.run(std::exchange(statements, ""));
            connection.run(line);
        } else {
            statements += line + "\n";
        }
    }
    connection.run(statements);
    return checked;
}

TEST(Manual, ExamplesWork) {
    const fs::path root = std::getenv("MULTISELECT_SOURCE");
    const std::string local = std::string("host '") + std::getenv("PGHOST") + "', port ";
    std::vector<fs::path> pages = {root / "README.md"};
    for (const auto& entry : fs::directory_iterator(root / "docs")) {
        if (entry.path().extension() == ".md") pages.push_back(entry.path());
    }

    Connection().run("CREATE ROLE dashboard");
    int checked = 0;
    for (const fs::path& page : pages) {
        SCOPED_TRACE(page);
        Connection connection(fresh_database("analytics"));
        if (page.stem() == "timescaledb" && !has_timescaledb(connection)) continue;
        for (std::string block : sql_blocks(page)) {
            if (block.starts_with("-- On each shard")) {
                for (const char* shard : {"port=5433", "port=5434"}) {
                    Connection(fresh_database("analytics", shard)).run(block);
                }
                continue;
            }
            block = with(with(block, "host 'east.example'", local + "'5433'"),
                         "host 'west.example'", local + "'5434'");
            ASSERT_FALSE(contains(with(block, local, ""), "host '"))
                << "an example names a host that is not ours";
            checked += run_block(connection, block);
        }
    }
    Connection().run("DROP ROLE dashboard");
    EXPECT_GE(checked, 17);
}

}  // namespace
}  // namespace support
