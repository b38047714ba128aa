// A libpq connection to the server that scripts/with-server started.
#pragma once

#include <cstdio>
#include <stdexcept>
#include <string>
#include <vector>

struct pg_conn;

namespace support {

inline const std::string kSerial = "SET max_parallel_workers_per_gather = 0;";
inline const std::string kWithoutNode = "SET multiselect.batch = off;";
inline const std::string kBatchNode = "Custom Scan (Multiselect Batch)";

using Row = std::vector<std::string>;

// NULL reads as "NULL".
struct Result {
    std::vector<Row> rows;
    Row column_names;
    std::vector<unsigned> column_types;
    std::string sqlstate;  // empty on success
    std::string message;
    std::string hint;
};

class Connection {
  public:
    // Options in libpq's syntax, on top of the environment's.
    explicit Connection(const std::string& options = "");
    ~Connection();
    Connection(const Connection&) = delete;
    Connection& operator=(const Connection&) = delete;

    // To pick up new settings of the role or database.
    void reconnect();

    // The first error, or else the result of the last statement.
    Result attempt(const std::string& sql, const Row& parameters = {});
    // These throw on an error.
    std::vector<Row> run(const std::string& sql, const Row& parameters = {});
    std::string value(const std::string& sql, const Row& parameters = {}) {
        return run(sql, parameters).at(0).at(0);
    }
    // The first column, a line for each row.
    std::string lines(const std::string& sql);

    // `attempt` in two steps, with time between for `cancel`.
    void send(const std::string& sql, const Row& parameters = {});
    bool is_busy();
    Result receive();
    void cancel();

    void copy_from(const std::string& sql, std::FILE* input);
    int pid() const;

    // Messages below ERROR, as they arrive.
    std::vector<std::string> notices;

  private:
    pg_conn* connection_;
};

inline bool contains(const std::string& text, const std::string& part) {
    return text.find(part) != std::string::npos;
}

// Replaces each `name` in `text`.
std::string with(std::string text, const std::string& name, const std::string& replacement);

// Creates the table `flights` from the CSV file that FLIGHTS names. Returns false if it names none.
bool load_flights(Connection& connection);

// A field of /proc/PID/status, such as RssAnon in kB; 0 if the process is gone.
long process_status(int pid, const std::string& field);

}  // namespace support
