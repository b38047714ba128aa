#include "support/connection.h"

#include <libpq-fe.h>

#include <array>
#include <fstream>
#include <memory>

namespace support {
namespace {

std::string error_field(const PGresult* result, int field) {
    const char* text = PQresultErrorField(result, field);
    return text == nullptr ? "" : text;
}

Result read(const PGresult* raw) {
    Result result;
    if (PQresultStatus(raw) == PGRES_FATAL_ERROR) {
        result.sqlstate = error_field(raw, PG_DIAG_SQLSTATE);
        result.message = error_field(raw, PG_DIAG_MESSAGE_PRIMARY);
        result.hint = error_field(raw, PG_DIAG_MESSAGE_HINT);
        if (result.sqlstate.empty()) result = {{}, {}, {}, "08006", PQresultErrorMessage(raw), ""};
        return result;
    }
    result.rows.resize(static_cast<size_t>(PQntuples(raw)));
    for (int column = 0; column < PQnfields(raw); ++column) {
        result.column_names.emplace_back(PQfname(raw, column));
        result.column_types.push_back(PQftype(raw, column));
        for (int row = 0; row < PQntuples(raw); ++row) {
            result.rows[row].emplace_back(
                PQgetisnull(raw, row, column) != 0 ? "NULL" : PQgetvalue(raw, row, column));
        }
    }
    return result;
}

void throw_on_error(const Result& result, const std::string& sql) {
    if (!result.sqlstate.empty()) {
        throw std::runtime_error(result.sqlstate + ": " + result.message + "\n" + sql);
    }
}

}  // namespace

Connection::Connection(const std::string& options) {
    // Tests create and drop things at will, so they must never reach a server of the user's.
    if (std::getenv("MULTISELECT_BUILD") == nullptr) {
        throw std::runtime_error("run this under scripts/with-server");
    }
    connection_ = PQconnectdb(options.c_str());
    if (PQstatus(connection_) != CONNECTION_OK) {
        throw std::runtime_error(PQerrorMessage(connection_));
    }
    PQsetNoticeReceiver(
        connection_,
        [](void* self, const PGresult* notice) {
            static_cast<Connection*>(self)->notices.push_back(
                error_field(notice, PG_DIAG_MESSAGE_PRIMARY));
        },
        this);
}

Connection::~Connection() {
    PQfinish(connection_);
}

void Connection::reconnect() {
    PQreset(connection_);
}

void Connection::send(const std::string& sql, const Row& parameters) {
    std::vector<const char*> values;
    for (const std::string& parameter : parameters) values.push_back(parameter.c_str());
    const int sent =
        parameters.empty()
            ? PQsendQuery(connection_, sql.c_str())
            : PQsendQueryParams(connection_, sql.c_str(), static_cast<int>(values.size()), nullptr,
                                values.data(), nullptr, nullptr, 0);
    if (sent == 0) throw std::runtime_error(PQerrorMessage(connection_));
}

bool Connection::is_busy() {
    return PQconsumeInput(connection_) != 0 && PQisBusy(connection_) != 0;
}

Result Connection::receive() {
    Result result;
    while (PGresult* raw = PQgetResult(connection_)) {
        if (result.sqlstate.empty()) result = read(raw);
        PQclear(raw);
    }
    return result;
}

void Connection::cancel() {
    std::array<char, 256> error{};
    const std::unique_ptr<PGcancel, decltype(&PQfreeCancel)> request(PQgetCancel(connection_),
                                                                     PQfreeCancel);
    if (PQcancel(request.get(), error.data(), error.size()) == 0) {
        throw std::runtime_error(error.data());
    }
}

Result Connection::attempt(const std::string& sql, const Row& parameters) {
    send(sql, parameters);
    return receive();
}

std::vector<Row> Connection::run(const std::string& sql, const Row& parameters) {
    Result result = attempt(sql, parameters);
    throw_on_error(result, sql);
    return std::move(result.rows);
}

std::string Connection::lines(const std::string& sql) {
    std::string text;
    for (const Row& row : run(sql)) text += row.at(0) + "\n";
    return text;
}

void Connection::copy_from(const std::string& sql, std::FILE* input) {
    PQclear(PQexec(connection_, sql.c_str()));
    std::array<char, 65536> buffer{};
    while (const size_t size = std::fread(buffer.data(), 1, buffer.size(), input)) {
        PQputCopyData(connection_, buffer.data(), static_cast<int>(size));
    }
    if (PQputCopyEnd(connection_, nullptr) != 1) {
        throw std::runtime_error(PQerrorMessage(connection_));
    }
    throw_on_error(receive(), sql);
}

int Connection::pid() const {
    return PQbackendPID(connection_);
}

std::string with(std::string text, const std::string& name, const std::string& replacement) {
    for (size_t at = text.find(name); at != std::string::npos;
         at = text.find(name, at + replacement.size())) {
        text.replace(at, name.size(), replacement);
    }
    return text;
}

bool load_flights(Connection& connection) {
    if (std::getenv("FLIGHTS") == nullptr) return false;
    connection.run(
        "CREATE UNLOGGED TABLE flights"
        " (date timestamp, delay int, distance int, origin text, destination text)");
    std::FILE* csv = popen("xz -dcf \"$FLIGHTS\"", "r");
    connection.copy_from("COPY flights FROM STDIN CSV HEADER", csv);
    if (pclose(csv) != 0) throw std::runtime_error("could not read $FLIGHTS");
    return true;
}

long process_status(int pid, const std::string& field) {
    std::ifstream status("/proc/" + std::to_string(pid) + "/status");
    for (std::string line; std::getline(status, line);) {
        if (line.starts_with(field + ":")) return std::stol(line.substr(field.size() + 1));
    }
    return 0;
}

}  // namespace support
