// Runs the SQL blocks of the README and of docs/, each page in a new database, and follows their
// links.
#include <algorithm>
#include <filesystem>
#include <fstream>
#include <regex>
#include <set>
#include <sstream>
#include <utility>

#include "server/server_test.h"

namespace support {
namespace {

namespace fs = std::filesystem;

// scripts/with-server has this server load pg_stat_statements.
const std::string kServerWithStatistics = "port=5434";

std::vector<fs::path> manual_pages() {
    const fs::path root = std::getenv("MULTISELECT_SOURCE");
    std::vector<fs::path> pages = {root / "README.md"};
    for (const auto& entry : fs::directory_iterator(root / "docs")) {
        if (entry.path().extension() == ".md") pages.push_back(entry.path());
    }
    return pages;
}

struct Page {
    explicit Page(const fs::path& path) {
        std::ifstream text(path);
        std::string fence;  // the line that opened the current block
        for (std::string line; std::getline(text, line);) {
            if (line.starts_with("```")) {
                fence = fence.empty() ? line : "";
                if (fence == "```sql") sql_blocks.emplace_back();
            } else if (fence.empty()) {
                prose.push_back(line);
            } else if (fence == "```sql") {
                sql_blocks.back() += line + "\n";
            }
        }
    }

    bool runs(const std::string& words) const {
        return std::ranges::any_of(sql_blocks,
                                   [&](const std::string& sql) { return contains(sql, words); });
    }

    // The anchors of the headings, as GitHub makes them.
    std::set<std::string> anchors() const {
        std::set<std::string> all;
        for (const std::string& line : prose) {
            if (!line.starts_with('#')) continue;
            std::string anchor;
            for (const unsigned char c : line.substr(line.find(' ') + 1)) {
                if (std::isalnum(c) != 0 || c == '_') anchor += static_cast<char>(std::tolower(c));
                if (c == ' ' || c == '-') anchor += '-';
            }
            all.insert(anchor);
        }
        return all;
    }

    std::vector<std::string> sql_blocks;
    std::vector<std::string> prose;
};

// A last value of "…" stands for one that varies, such as a time.
void expect_row(const Row& row, const std::string& expected) {
    std::string text;
    for (const std::string& value : row) {
        const bool varies = &value == &row.back() && expected.ends_with("…");
        text += (text.empty() ? "" : " | ") + (varies ? "…" : value);
    }
    EXPECT_EQ(text, expected);
}

// A connection learns of a reload a moment after pg_reload_conf() has returned.
std::vector<Row> run_statement(Connection& connection, const std::string& statement) {
    if (!contains(statement, "pg_reload_conf()")) return connection.run(statement);
    const std::string load_time = "SELECT pg_conf_load_time()";
    const std::string before = connection.value(load_time);
    std::vector<Row> rows = connection.run(statement);
    EXPECT_TRUE(eventually([&] { return connection.value(load_time) != before; }));
    return rows;
}

// Runs one statement at a time, as psql does. The comment lines after a statement are its first
// rows. Returns how many rows it has checked.
int run_block(Connection& connection, const std::string& block) {
    int checked = 0;
    std::string statement;
    std::vector<Row> rows;
    size_t next_row = 0;
    std::istringstream lines(block);
    for (std::string line; std::getline(lines, line);) {
        if (line == "\\connect") {
            connection.reconnect();
        } else if (line.starts_with("-- ")) {
            expect_row(rows.at(next_row++), line.substr(3));
            ++checked;
        } else if (!line.empty()) {
            statement += (statement.empty() ? "" : "\n") + line;
            if (!line.ends_with(';')) continue;
            rows = run_statement(connection, std::exchange(statement, ""));
            next_row = 0;
        }
    }
    EXPECT_EQ(statement, "") << "a statement lacks its semicolon";
    return checked;
}

int run_page(Connection& connection, const Page& page) {
    const std::string local = std::string("host '") + std::getenv("PGHOST") + "', port ";
    int checked = 0;
    for (std::string block : page.sql_blocks) {
        SCOPED_TRACE(block);
        if (block.starts_with("-- On each shard")) {
            for (const char* shard : {"port=5433", "port=5434"}) {
                Connection(fresh_database("analytics", shard)).run(block);
            }
            continue;
        }
        block = with(with(block, "host 'east.example'", local + "'5433'"), "host 'west.example'",
                     local + "'5434'");
        if (contains(with(block, local, ""), "host '"))
            throw std::runtime_error("an example names a host that is not ours");
        checked += run_block(connection, block);
    }
    return checked;
}

TEST(Manual, ExamplesWork) {
    int checked = 0;
    for (const fs::path& path : manual_pages()) {
        SCOPED_TRACE(path);
        const Page page(path);
        const std::string server = page.runs("pg_stat_statements") ? kServerWithStatistics : "";
        Connection connection(fresh_database("analytics", server));
        if (page.runs("timescaledb") && !has_timescaledb(connection)) continue;
        // Such a page is for a reader who has the extension already.
        if (!page.runs("CREATE EXTENSION multiselect"))
            connection.run("CREATE EXTENSION multiselect");
        Connection(server).run("CREATE ROLE dashboard");
        checked += run_page(connection, page);
        Connection(server).run("DROP ROLE dashboard");
    }
    EXPECT_GE(checked, 45);
}

// The last remedy of docs/switching-on.md.
TEST(Manual, ASuperuserGetsInAlthoughAPreloadedLibraryIsGone) {
    const std::string database = fresh_database("analytics");
    Connection().run(
        "ALTER DATABASE analytics SET session_preload_libraries = gone;"
        "ALTER DATABASE analytics SET local_preload_libraries = gone");
    EXPECT_THROW(Connection{database}, std::runtime_error);
    EXPECT_NO_THROW(Connection(
        database + " options='-c session_preload_libraries= -c local_preload_libraries='"));
    Connection().run("DROP DATABASE analytics WITH (FORCE)");
}

TEST(Manual, LinksLeadSomewhere) {
    const std::regex link(R"(\]\(([^)#]*)#?([^)]*)\))");
    int links = 0;
    for (const fs::path& path : manual_pages()) {
        const Page page(path);
        for (const std::string& line : page.prose) {
            for (std::sregex_iterator i(line.begin(), line.end(), link), end; i != end; ++i) {
                const std::string file = (*i)[1];
                const std::string anchor = (*i)[2];
                if (file.starts_with("https://")) continue;
                const fs::path target = file.empty() ? path : path.parent_path() / file;
                EXPECT_TRUE(fs::exists(target) &&
                            (anchor.empty() || Page(target).anchors().contains(anchor)))
                    << path << " links to " << i->str();
                ++links;
            }
        }
    }
    EXPECT_GT(links, 100);
}

}  // namespace
}  // namespace support
