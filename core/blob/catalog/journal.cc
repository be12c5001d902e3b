#include "core/blob/catalog/journal.h"

#include <algorithm>

#include "core/base/coding.h"

namespace themis {
namespace {

constexpr uint64_t kMinGrowthBytes = 256 << 10;

// A record is padded to the end of its sector. Its mark then lies in the next one, so no single
// bad sector can take both and pass for a torn tail.
constexpr uint64_t kSectorBytes = 4096;

uint64_t NextSector(uint64_t offset) {
  return (offset + kSectorBytes - 1) / kSectorBytes * kSectorBytes;
}

// The bytes to write at `offset`, ending with the mark.
std::string FrameRecord(uint32_t seed, uint64_t offset, std::string_view record) {
  std::string sized;
  PutSized(sized, record);
  std::string bytes;
  AppendFrames(seed, offset, sized, bytes);
  bytes.resize(NextSector(offset + bytes.size()) - offset);
  AppendMark(seed, offset + bytes.size(), bytes);
  return bytes;
}

// Moves `offset` past the record, or else to the first frame that is not intact.
std::optional<std::string> ReadRecord(uint32_t seed, std::string_view bytes, size_t& offset) {
  std::string sized;
  while (const auto frame = FrameAt(seed, offset, bytes.substr(offset))) {
    sized += frame->substr(kFrameHeaderBytes);
    offset += frame->size();
    ByteReader in(sized);
    const std::string_view record = in.Sized();
    if (!in.ok()) continue;
    offset = std::min(bytes.size(), NextSector(offset) + kFrameHeaderBytes);
    return std::string(record);
  }
  return std::nullopt;
}

FragmentHeader HeaderFor(MemberId member, const CatalogState& state) {
  return {.kind = FragmentKind::kJournal,
          .store = state.membership->store,
          .blob = member,
          .id = {state.position.term, state.position.sequence}};
}

}  // namespace

Result<JournalContents> ParseJournal(std::string_view bytes) {
  JournalContents contents{.damaged = true};
  const Result<FragmentHeader> header = DecodeHeader(bytes);
  if (!header && header.error().code() == Code::kUnsupportedFormat) return header.error();
  if (!header || header->kind != FragmentKind::kJournal) return contents;
  contents.store = header->store;
  contents.member = header->blob;

  const uint32_t seed = ChecksumSeed(*header);
  size_t offset = kHeaderBytes;
  std::shared_ptr<CatalogState> state;
  while (const std::optional<std::string> encoded = ReadRecord(seed, bytes, offset)) {
    const Result<CatalogRecord> record = DecodeCatalogRecord(*encoded);
    if (!record && record.error().code() == Code::kUnsupportedFormat) return record.error();
    if (!record || (state && record->position <= state->position)) return contents;
    if (!state) contents.state = state = std::make_shared<CatalogState>();
    state->Apply(record->change);
    state->position = record->position;
  }
  contents.damaged = !state || ContainsMark(seed, offset, bytes.substr(offset));
  return contents;
}

std::string EncodeJournal(MemberId member, const CatalogState& state, std::string_view checkpoint) {
  const FragmentHeader header = HeaderFor(member, state);
  return EncodeHeader(header) + FrameRecord(ChecksumSeed(header), kHeaderBytes, checkpoint);
}

IoStep JournalWriter::Rewrite(MemberId member, const CatalogState& state,
                              std::string_view checkpoint) {
  seed_ = ChecksumSeed(HeaderFor(member, state));
  std::string bytes = EncodeJournal(member, state, checkpoint);
  checkpoint_bytes_ = size_bytes_ = bytes.size();
  file_ = std::make_shared<std::unique_ptr<TargetWriter>>();
  return [file = file_, bytes = std::move(bytes)](Target& target) -> Status {
    THEMIS_ASSIGN(*file, target.Replace(kJournalFile, bytes));
    return {};
  };
}

IoStep JournalWriter::Append(std::string_view record) {
  std::string bytes = FrameRecord(seed_, size_bytes_, record);
  size_bytes_ += bytes.size();
  return [file = file_, bytes = std::move(bytes)](Target&) -> Status {
    const size_t mark = bytes.size() - kFrameHeaderBytes;
    THEMIS_TRY((*file)->Append(std::string_view(bytes).substr(0, mark)));
    THEMIS_TRY((*file)->Sync());
    return (*file)->Append(std::string_view(bytes).substr(mark));
  };
}

bool JournalWriter::wants_checkpoint() const {
  return !file_ || size_bytes_ > 2 * checkpoint_bytes_ + kMinGrowthBytes;
}

}  // namespace themis
