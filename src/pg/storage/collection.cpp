#include "pg/storage/collection.h"

namespace multiselect {
namespace {

// Visits every tuning::kSampleStride-th value, carrying the distance to the next across blocks.
void sample_block(Bytes block, Layout layout, size_t& distance, VisitBlock visit) {
    constexpr auto kStride = static_cast<size_t>(tuning::kSampleStride);
    if (layout == Layout::kRecords) {
        for_each_record(block, [&](const Record* record) {
            if (distance-- > 0) return;
            visit(record->bytes());
            distance = kStride - 1;
        });
        return;
    }
    const auto width = static_cast<size_t>(layout);
    const size_t count = block.size() / width;
    for (; distance < count; distance += kStride) visit(block.subspan(distance * width, width));
    distance -= count;
}

}  // namespace

Collection::Collection(CollectionStore& store) : store_(&store) {
    if (Collection* older = store.add_collection(*this)) older->younger_ = this;
}

void Collection::add_segment(size_t least) {
    const size_t share = std::min(store_->budget().fair_share() / tuning::kSegmentsPerShare,
                                  tuning::kLargestSegment);
    const size_t doubled = spilled_ != nullptr  ? share
                           : newest_ != nullptr ? 2 * size_t{newest_->capacity}
                                                : 0;
    least = padded(least);
    const size_t most = std::max({least, tuning::kFirstSegment, std::min(doubled, share) / 8 * 8});

    // This may spill the collection itself.
    const std::span<std::byte> memory =
        store_->allocate(least + sizeof(Segment), most + sizeof(Segment));
    if (newest_ == nullptr) {
        store_->count_filling();
    } else {
        newest_->size = static_cast<uint32>(next_ - newest_->begin());
    }
    const size_t capacity = memory.size() - sizeof(Segment);
    auto* segment =
        new (memory.data() + capacity) Segment{nullptr, static_cast<uint32>(capacity), 0};
    segment->next = newest_ != nullptr ? std::exchange(newest_->next, segment) : segment;
    newest_ = segment;
    next_ = memory.data();
}

void Collection::append_block(Bytes block) {
    if (store_->layout() == Layout::kRecords) {
        for_each_record(block, [&](const Record* record) { append_record(record); });
        return;
    }
    const auto width = static_cast<size_t>(store_->layout());
    while (!block.empty()) {
        if (room() < width) add_segment(width);
        const size_t size = std::min(block.size(), room() & ~(width - 1));
        std::memcpy(std::exchange(next_, next_ + size), block.data(), size);
        size_ += static_cast<Rank>(size / width);
        block = block.subspan(size);
    }
}

Record* Collection::append_or_find_record(const Record* record, size_t weight_bytes) {
    const auto is_same = [&](const std::byte* other) {
        return reinterpret_cast<const Record*>(other)->size == record->size &&
               std::memcmp(other, record, record->size - weight_bytes) == 0;
    };
    return reinterpret_cast<Record*>(append_or_find(
        record->bytes(), [&] { return hash_of(record, weight_bytes); }, is_same));
}

// In the order of arrival, so that the sample is evenly spaced in it.
template <class Visit>
void Collection::scan_memory(const Visit& visit) const {
    if (newest_ == nullptr) return;
    for (Segment* segment = newest_->next; segment != newest_; segment = segment->next) {
        CHECK_FOR_INTERRUPTS();
        visit(std::span(segment->begin(), segment->size));
    }
    visit(std::span(newest_->begin(), next_));
}

void Collection::drain_memory(Callback<std::span<std::byte>> take) {
    if (newest_ == nullptr) return;
    store_->repeats().forget();
    scan_memory(take);
    // The newest stays, now alone, as the collection still counts as one that is being filled.
    newest_->next = newest_;
    next_ = newest_->begin();
}

void Collection::clear() {
    drain_memory([](Bytes /*block*/) {});
    spilled_ = nullptr;
    size_ = 0;
}

size_t Collection::bytes_in_memory() const {
    size_t bytes = 0;
    scan_memory([&](Bytes block) { bytes += block.size(); });
    return bytes;
}

void Collection::scan(VisitBlock visit) const {
    if (spilled_ != nullptr) {
        if (spilled_->tuplestore != nullptr) spilled_->tuplestore->scan(visit);
        for (const Part* part = &spilled_->own; part != nullptr; part = part->next) {
            if (part->values.exists())
                part->file->scan(part->values, store_->budget().read_ahead(), visit);
        }
    }
    scan_memory(visit);
}

void Collection::scan_in_order(size_t memory, VisitBlock visit) const {
    if (spilled_ != nullptr && spilled_->own.values.exists())
        spilled_->own.file->scan_in_order(spilled_->own.values, store_->budget().read_ahead(),
                                          memory, visit);
    scan_memory(visit);
}

void Collection::scan_sample(VisitBlock visit) const {
    for (const Part* part = spilled_ == nullptr ? nullptr : &spilled_->own; part != nullptr;
         part = part->next) {
        if (part->sample.exists())
            part->file->scan(part->sample, store_->budget().read_ahead(), visit);
    }
    size_t distance = tuning::kSampleStride / 2;
    scan_memory([&](Bytes block) { sample_block(block, store_->layout(), distance, visit); });
}

Collection::Spilled& Collection::spilled() {
    if (spilled_ == nullptr) spilled_ = &store_->make_header<Spilled>();
    return *spilled_;
}

void Collection::write_memory() {
    // A segment is added only for a value, so the newest is empty only if all have been drained.
    if (newest_ == nullptr || next_ == newest_->begin()) return;
    Spilled& disk = spilled();
    BlockBuilder& values = store_->budget().write_buffers().values;
    BlockBuilder& sample = store_->budget().write_buffers().sample;
    const auto append_to_file = [&](Extent& list, const BlockBuilder& builder) {
        disk.own.file = &store_->file();
        disk.own.file->append(list, builder.as_extent());
    };
    const auto write_sample = [&] { append_to_file(disk.own.sample, sample); };
    const auto write_values = [&] {
        if (!store_->backing().tuplestores) {
            return append_to_file(disk.own.values, values);
        }
        if (disk.tuplestore == nullptr) disk.tuplestore = store_->create_tuplestore();
        disk.tuplestore->append(values);
    };

    drain_memory([&](Bytes block) {
        disk.bytes += block.size();
        store_->budget().count_spilled(block.size());
        values.add(block, write_values);
        sample_block(block, store_->layout(), disk.until_sample,
                     [&](Bytes value) { sample.add(value, write_sample); });
    });
    values.finish(write_values);
    sample.finish(write_sample);
}

Collection* Collection::leave_memory() {
    write_memory();
    newest_ = nullptr;
    next_ = nullptr;
    return younger_;
}

Handover Collection::hand_over() {
    write_memory();
    store_->keep_file();
    const Spilled& disk = spilled();
    if (disk.tuplestore != nullptr || disk.own.next != nullptr) {
        elog(ERROR, "only a partial aggregate's own values can be handed over");
    }
    SpillFile& file = store_->file();
    file.flush();
    return {file.name(), disk.own.values, disk.own.sample, size_, disk.bytes};
}

void Collection::adopt(SpillFile& file, const Handover& handover) {
    Spilled& disk = spilled();
    disk.own.next =
        &store_->make_header<Part>(Part{&file, handover.values, handover.sample, disk.own.next});
    disk.bytes += handover.bytes;
    size_ += handover.count;
}

}  // namespace multiselect
