#include "pg/storage/read_ahead.h"

namespace multiselect {

// A group reads from the streams in turn, so the search starts after the latest.
ReadAhead::Stream* ReadAhead::find(const FileName& file, uint64 offset) {
    for (size_t i = 1; i <= tuning::kReadStreams; ++i) {
        const size_t index = (latest_ + i) % tuning::kReadStreams;
        Stream& stream = streams_[index];
        if (offset >= stream.begin && offset <= stream.end + tuning::kLargestStreamGap &&
            stream.file == file) {
            latest_ = index;
            return &stream;
        }
    }
    return nullptr;
}

void ReadAhead::read(const FileName& file, uint64 offset, std::span<std::byte> bytes,
                     Read read_file) {
    size_t filled = 0;
    if (bytes.size() > tuning::kReadAheadBytes / 4)
        return read_file(bytes, offset, bytes.size(), filled);
    if (streams_.empty()) {
        streams_ = make_array<Stream>(tuning::kReadStreams, context_);
        std::ranges::fill(streams_, Stream{});
    }

    const uint64 end = offset + bytes.size();
    Stream* stream = find(file, offset);
    if (stream == nullptr) {
        Stream& replaced = streams_[oldest_++ % tuning::kReadStreams];
        replaced = {file, end, end, replaced.buffer};
        return read_file(bytes, offset, bytes.size(), filled);
    }
    if (end > stream->end) {
        if (stream->buffer == nullptr)
            stream->buffer = make_array<std::byte>(tuning::kReadAheadBytes, context_).data();
        read_file({stream->buffer, tuning::kReadAheadBytes}, offset, bytes.size(), filled);
        stream->begin = offset;
        stream->end = offset + filled;
    }
    std::memcpy(bytes.data(), stream->buffer + (offset - stream->begin), bytes.size());
}

void ReadAhead::release() {
    for (const Stream& stream : streams_) {
        if (stream.buffer != nullptr) pfree(stream.buffer);
    }
    if (!streams_.empty()) pfree(std::exchange(streams_, {}).data());
}

}  // namespace multiselect
