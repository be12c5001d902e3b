// The input as each thing that is read from a target: a header, blocks, frames, a compressed blob,
// a label and a file name. A fuzzer cannot guess checksums, so right ones are also put in.
#include "core/base/coding.h"
#include "core/blob/format/chunk_compression.h"
#include "core/blob/format/fragment_format.h"
#include "core/blob/format/label.h"
#include "tests/fuzz/fuzzer.h"

namespace themis {
namespace {

constexpr uint32_t kSeed = 7;

void FuzzHeader(std::string_view input) {
  Ignore(DecodeHeader(input));
  std::string bytes(input);
  bytes.resize(kHeaderBytes - sizeof(uint32_t));
  PutFixed(bytes, Crc32c(bytes));
  const Result<FragmentHeader> header = DecodeHeader(bytes);
  if (!header) return;
  THEMIS_CHECK(header->layout.valid());
  const Result<FragmentHeader> again = DecodeHeader(EncodeHeader(*header));
  THEMIS_CHECK(again && *again == *header);
}

std::string IntactPayload(std::string_view frames) {
  std::string payload;
  size_t offset = 0;
  while (const auto frame = FrameAt(kSeed, offset, frames.substr(offset))) {
    payload += frame->substr(kFrameHeaderBytes);
    offset += frame->size();
  }
  return payload;
}

// The input also chooses a byte to damage, which must never be read as data.
void FuzzFramesAndBlocks(std::string_view input) {
  IntactPayload(input);
  ContainsMark(kSeed, 0, input);
  BlockIsIntact(kSeed, 0, input);
  if (input.empty()) return;

  std::string frames;
  AppendFrames(kSeed, 0, input, frames);
  THEMIS_CHECK(IntactPayload(frames) == input);
  frames[Crc32c(input) % frames.size()] ^= 1;
  const std::string rest = IntactPayload(frames);
  THEMIS_CHECK(rest.size() < input.size() && input.starts_with(rest));

  std::string block(input.substr(0, kBlockPayloadBytes));
  PutFixed(block, BlockChecksum(kSeed, 1, block));
  THEMIS_CHECK(BlockIsIntact(kSeed, 1, block) && !BlockIsIntact(kSeed, 2, block));
}

// The first two bytes are the blob's size as the catalog has it.
void FuzzCompressedBlob(std::string_view input) {
  ByteReader reader(input);
  std::string out(reader.Fixed<uint16_t>(), '\0');
  const std::string_view stored = reader.rest();
  const auto read = [stored](uint64_t offset, size_t size, char* into) -> Status {
    if (offset > stored.size() || stored.copy(into, size, offset) < size) {
      return Error(Code::kCorruption, "the read goes past the end");
    }
    return {};
  };
  Ignore(ChunkDecompressor(out.size(), stored.size()).Read(read, 0, out.size(), out.data()));
}

}  // namespace

void Fuzz(std::string_view input) {
  FuzzHeader(input);
  FuzzFramesAndBlocks(input);
  FuzzCompressedBlob(input);
  Ignore(DecodeLabel(input));
  if (const std::optional<FragmentId> id = ParseFragmentFileName(input)) {
    THEMIS_CHECK(ParseFragmentFileName(FragmentFileName(1, *id)) == id);
  }
}

}  // namespace themis
