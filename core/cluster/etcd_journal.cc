#include "core/cluster/etcd_journal.h"

#include "core/base/coding.h"
#include "core/blob/format/fragment_format.h"

namespace themis {
namespace {

// A page of either kind stays below the 4 MiB that gRPC takes in one message.
constexpr size_t kInlineBytes = 16 << 10;
constexpr int kChangesPerPage = 200;
constexpr size_t kPartBytes = 256 << 10;
constexpr int kPartsPerPage = 4;
constexpr int kMaxLoads = 5;

// A value is this, a checksum of the record, and then the record or the prefix of its parts.
enum class Holding : uint8_t { kRecord = 1, kParts = 2 };

Error Deposed() { return {Code::kVersionMismatch, "its key in etcd is gone"}; }
// A checkpoint has taken the place of what was being read.
Error Superseded() { return {Code::kGone, "a part of the catalog is missing from etcd"}; }

}  // namespace

std::string EtcdJournal::ChangeKey(uint64_t sequence) const {
  return fmt::format("{}changes/{:020}", prefix_, sequence);
}

std::string EtcdJournal::CheckpointKey(uint64_t sequence) const {
  return fmt::format("{}checkpoints/{:020}", prefix_, sequence);
}

// With the term in their keys, one leader's unfinished parts never mix with the next one's.
std::string EtcdJournal::PartsKey(std::string_view kind, Position position) const {
  return fmt::format("{}parts/{}/{:020}-{}/", prefix_, kind, position.sequence, position.term);
}

// Gives the value for the record. One that is large is first written in parts, which mean nothing
// until that value is.
Result<std::string> EtcdJournal::Stage(const Fence& fence, const std::string& parts_key,
                                       const std::string& record) {
  const bool whole = record.size() <= kInlineBytes;
  std::string value(1, static_cast<char>(whole ? Holding::kRecord : Holding::kParts));
  PutFixed(value, Crc32c(record));
  if (whole) return value + record;
  for (size_t at = 0; at < record.size(); at += kPartBytes) {
    THEMIS_ASSIGN(const EtcdOutcome put,
                  etcd_.Commit({.conditions = {fence},
                                .puts = {{fmt::format("{}{:06}", parts_key, at / kPartBytes),
                                          record.substr(at, kPartBytes)}}}));
    if (!put.succeeded) return Deposed();
  }
  return value + parts_key;
}

Result<CatalogRecord> EtcdJournal::Resolve(const std::string& value) {
  ByteReader in(value);
  const auto holding = static_cast<Holding>(in.Fixed<uint8_t>());
  const auto checksum = in.Fixed<uint32_t>();
  if (!in.ok() || (holding != Holding::kRecord && holding != Holding::kParts)) {
    return Error(
        Code::kUnsupportedFormat,
        "the catalog in etcd is in a format that this release does not read; use a newer one");
  }
  std::string record = value.substr(1 + sizeof(checksum));
  if (holding == Holding::kParts && record.starts_with(prefix_)) {
    THEMIS_TRY(etcd_.Scan(EtcdRange::WithPrefix(std::exchange(record, {})), kPartsPerPage,
                          [&](const EtcdEntry& part) {
                            record += part.value;
                            return Status();
                          }));
  }
  if (Crc32c(record) != checksum) return Superseded();
  return DecodeCatalogRecord(record);
}

Status EtcdJournal::Append(const Fence& fence, Position position, const std::string& record) {
  const std::string key = ChangeKey(position.sequence);
  THEMIS_ASSIGN(const std::string value, Stage(fence, PartsKey("changes", position), record));
  THEMIS_ASSIGN(const EtcdOutcome put,
                etcd_.Commit({.conditions = {fence, {key}}, .puts = {{key, value}}}));
  // An earlier try may have got through.
  if (put.succeeded || (put.found.back() && put.found.back()->value == value)) return {};
  return Deposed();
}

// Each has a key of its own and the highest counts, so a try that arrives late can neither put an
// old one back nor remove anything of a newer one.
Result<int64_t> EtcdJournal::WriteCheckpoint(const Fence& fence, const CatalogState& state,
                                             uint64_t obsolete_sequence) {
  const Position position = state.position;
  THEMIS_ASSIGN(const std::string value,
                Stage(fence, PartsKey("checkpoints", position),
                      EncodeCatalogRecord({position, state.Checkpoint()})));
  THEMIS_ASSIGN(
      const EtcdOutcome put,
      etcd_.Commit(
          {.conditions = {fence},
           .puts = {{CheckpointKey(position.sequence), value}},
           .removals = {
               {CheckpointKey(0), CheckpointKey(position.sequence)},
               {PartsKey("checkpoints", {}), PartsKey("checkpoints", {0, position.sequence})},
               {ChangeKey(0), ChangeKey(obsolete_sequence + 1)},
               {PartsKey("changes", {}), PartsKey("changes", {0, obsolete_sequence + 1})}}}));
  if (!put.succeeded) return Deposed();
  return put.revision;
}

Status EtcdJournal::ApplyChanges(CatalogStatePtr& state) {
  std::shared_ptr<CatalogState> next;
  const EtcdRange range{ChangeKey(state->position.sequence + 1),
                        EtcdRange::WithPrefix(prefix_ + "changes/").end};
  return etcd_.Scan(range, kChangesPerPage, [&](const EtcdEntry& entry) -> Status {
    if (entry.key != ChangeKey(state->position.sequence + 1)) return Superseded();
    THEMIS_ASSIGN(const CatalogRecord record, Resolve(entry.value));
    if (!next) state = next = std::make_shared<CatalogState>(*state);
    next->Apply(record.change);
    next->position = record.position;
    return {};
  });
}

Result<CatalogStatePtr> EtcdJournal::ReadAfter(CatalogStatePtr known) {
  Status read = known->membership->store == 0 ? Superseded() : ApplyChanges(known);
  for (int loads = 0; loads < kMaxLoads && !read && read.error().code() == Code::kGone; ++loads) {
    std::optional<EtcdEntry> entry;
    THEMIS_TRY(etcd_.Scan(EtcdRange::WithPrefix(prefix_ + "checkpoints/"), kChangesPerPage,
                          [&](EtcdEntry& newer) {
                            entry = std::move(newer);
                            return Status();
                          }));
    auto loaded = std::make_shared<CatalogState>();
    if (!entry) return CatalogStatePtr(std::move(loaded));
    const Result<CatalogRecord> checkpoint = Resolve(entry->value);
    if (!checkpoint) {
      read = checkpoint.error();
      continue;
    }
    loaded->Apply(checkpoint->change);
    loaded->position = checkpoint->position;
    known = std::move(loaded);
    read = ApplyChanges(known);
  }
  if (read) return known;
  return read.error().code() == Code::kGone ? read.error().As(Code::kUnavailable) : read.error();
}

}  // namespace themis
