#include "core/blob/catalog/journal.h"

#include "core/base/coding.h"

namespace themis {
namespace {

constexpr uint64_t kMinGrowthBytes = 256 << 10;

std::string Sized(std::string_view record) {
  std::string out;
  PutSized(out, record);
  return out;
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
  std::string records;
  size_t offset = kHeaderBytes;
  while (const auto frame = FrameAt(seed, offset, bytes.substr(offset))) {
    records += frame->substr(kFrameHeaderBytes);
    offset += frame->size();
  }

  std::shared_ptr<CatalogState> state;
  for (ByteReader in(records); !in.done();) {
    const std::string_view encoded = in.Sized();
    if (!in.ok()) break;
    const Result<CatalogRecord> record = DecodeCatalogRecord(encoded);
    if (!record && record.error().code() == Code::kUnsupportedFormat) return record.error();
    if (!record || (state && record->position <= state->position)) return contents;
    if (!state) contents.state = state = std::make_shared<CatalogState>();
    state->Apply(record->change);
    state->position = record->position;
  }
  contents.damaged = !state || ContainsMark(seed, offset, bytes.substr(offset));
  return contents;
}

IoStep JournalWriter::Rewrite(MemberId member, const CatalogState& state,
                              std::string_view checkpoint) {
  const FragmentHeader header{.kind = FragmentKind::kJournal,
                              .store = state.membership->store,
                              .blob = member,
                              .id = {state.position.term, state.position.sequence}};
  seed_ = ChecksumSeed(header);
  std::string bytes = EncodeHeader(header);
  AppendFrames(seed_, bytes.size(), Sized(checkpoint), bytes);
  checkpoint_bytes_ = size_bytes_ = bytes.size();
  file_ = std::make_shared<std::unique_ptr<TargetWriter>>();
  return [file = file_, bytes = std::move(bytes)](Target& target) -> Status {
    THEMIS_ASSIGN(*file, target.Replace(kJournalFile, bytes));
    return {};
  };
}

IoStep JournalWriter::Append(std::string_view record) {
  std::string frames;
  AppendFrames(seed_, size_bytes_, Sized(record), frames);
  std::string mark;
  AppendMark(seed_, size_bytes_ + frames.size(), mark);
  size_bytes_ += frames.size() + mark.size();
  return [file = file_, frames = std::move(frames), mark = std::move(mark)](Target&) -> Status {
    THEMIS_TRY((*file)->Append(frames));
    THEMIS_TRY((*file)->Sync());
    return (*file)->Append(mark);
  };
}

bool JournalWriter::wants_checkpoint() const {
  return !file_ || size_bytes_ > 2 * checkpoint_bytes_ + kMinGrowthBytes;
}

}  // namespace themis
