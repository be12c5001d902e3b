#include "core/blob/io/stripe_reader.h"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "core/base/log.h"
#include "core/blob/catalog/plain_file.h"
#include "core/blob/catalog/quorum.h"
#include "core/blob/format/erasure_code.h"
#include "core/blob/target/io_group.h"

namespace themis {
namespace {

constexpr size_t kMaxBlocksAtOnce = 256;

using Buffer = decltype(Blocks::bytes);

// After an I/O error it goes block by block, and leaves zeros for the checksum to reject.
Result<size_t> ReadAround(const TargetReader& file, uint64_t offset, size_t size, char* out) {
  Result<size_t> whole = file.Read(offset, size, out);
  if (whole || whole.error().code() != Code::kIoError) return whole;
  for (size_t at = 0; at < size; at += kBlockBytes) {
    const size_t part = std::min(kBlockBytes, size - at);
    if (size == part || file.Read(offset + at, part, out + at).value_or(0) != part) {
      std::memset(out + at, 0, part);
    }
  }
  return size;
}

// Gives a plain file's bytes the form of blocks. RocksDB's own checksums are all that guards them.
Result<size_t> ReadAsBlocks(const TargetReader& file, uint32_t seed, BlockRange range, size_t size,
                            char* out) {
  std::string plain(size - 4 * range.count, '\0');
  THEMIS_ASSIGN(const size_t read,
                file.Read(range.first * kBlockPayloadBytes, plain.size(), plain.data()));
  if (read != plain.size()) return 0;
  for (size_t block = 0; block < range.count; ++block, out += kBlockBytes) {
    const std::string_view payload =
        std::string_view(plain).substr(block * kBlockPayloadBytes, kBlockPayloadBytes);
    StoreFixed(std::copy(payload.begin(), payload.end(), out),
               BlockChecksum(seed, range.first + block, payload));
  }
  return size;
}

// How many more fragments the worst block needs before the wanted ones can be made up.
int Deficit(const std::vector<Blocks>& fragments, std::span<const int> wanted, size_t count,
            int data_shards) {
  int deficit = 0;
  for (size_t block = 0; block < count; ++block) {
    if (std::all_of(wanted.begin(), wanted.end(),
                    [&](int index) { return fragments[index].IsGood(block); })) {
      continue;
    }
    const auto good = std::count_if(fragments.begin(), fragments.end(),
                                    [&](const Blocks& blocks) { return blocks.IsGood(block); });
    deficit = std::max(deficit, data_shards - static_cast<int>(good));
  }
  return deficit;
}

}  // namespace

StripeReader::StripeReader(BlobContext& context, BlobPtr blob, ReadPreference preference)
    : context_(context),
      blob_(std::move(blob)),
      preference_(preference),
      payload_bytes_(FragmentPayloadBytes(blob_->layout, blob_->stored_bytes)) {
  for (int index = 0; index < blob_->layout.fragments; ++index) {
    names_.push_back(FragmentFileName(blob_->id, blob_->fragments[index].id));
    seeds_.push_back(ChecksumSeed(blob_->HeaderOf(context.store(), index)));
  }
}

size_t StripeReader::BytesOf(BlockRange range) const {
  const uint64_t end = std::min(payload_bytes_, (range.first + range.count) * kBlockPayloadBytes);
  return end - range.first * kBlockPayloadBytes + 4 * range.count;
}

std::string_view StripeReader::Payload(const Blocks& blocks, BlockRange range, size_t block) const {
  return {blocks.bytes.get() + block * kBlockBytes, BytesOf({range.first + block, 1}) - 4};
}

Status StripeReader::Read(uint64_t offset, size_t size, char* out) const {
  while (size > 0) {
    Extent extent = ExtentAt(blob_->layout, blob_->stored_bytes, offset);
    if (blob_->layout.is_mirror()) extent.fragment = SearchOrder(*context_.roster()).front();
    size_t skip = extent.offset % kBlockPayloadBytes;
    size_t left = std::min({size, extent.size, kMaxBlocksAtOnce * kBlockPayloadBytes - skip});
    const BlockRange range{extent.offset / kBlockPayloadBytes, BlockCount(skip + left)};
    THEMIS_ASSIGN(const std::vector<Blocks> fragments, Recover({&extent.fragment, 1}, range));
    offset += left;
    size -= left;
    for (size_t block = 0; left > 0; ++block, skip = 0) {
      const std::string_view part =
          Payload(fragments[extent.fragment], range, block).substr(skip, left);
      out = std::copy(part.begin(), part.end(), out);
      left -= part.size();
    }
  }
  return {};
}

std::vector<int> StripeReader::SearchOrder(const Roster& roster) const {
  std::vector<int> order(blob_->fragments.size());
  std::iota(order.begin(), order.end(), 0);
  if (preference_ == ReadPreference::kRoundRobin) {
    std::rotate(order.begin(), order.begin() + static_cast<int>(turn_++ % order.size()),
                order.end());
  }
  std::array<int, kMaxFragments> distance{};
  for (const int index : order) {
    const RosterEntry* target = roster.Find(blob_->fragments[index].member);
    if (target == nullptr || !target->online()) {
      distance.at(index) = 100;
    } else if (preference_ == ReadPreference::kNearest) {
      distance.at(index) = 2 * static_cast<int>(target->tier) + (target->disk->slow() ? 1 : 0);
    }
  }
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return distance.at(a) < distance.at(b); });
  return order;
}

Result<std::vector<Blocks>> StripeReader::Recover(std::span<const int> wanted,
                                                  BlockRange range) const {
  const RosterPtr roster = context_.roster();
  const int data_shards = blob_->layout.data_shards;
  std::vector<Blocks> fragments(blob_->fragments.size());
  Status obstacle = Fetch(*roster, wanted, range, fragments);
  std::vector<int> order;
  while (const int deficit = Deficit(fragments, wanted, range.count, data_shards)) {
    if (order.empty()) order = SearchOrder(*roster);
    std::vector<int> next;
    std::copy_if(order.begin(), order.end(), std::back_inserter(next),
                 [&](int index) { return !fragments[index].tried; });
    if (next.empty()) return Unreadable(*roster, obstacle);
    next.resize(std::min<size_t>(next.size(), deficit));
    if (Status fetched = Fetch(*roster, next, range, fragments); !fetched)
      obstacle = std::move(fetched);
  }
  Decode(wanted, range, fragments);
  return fragments;
}

// Fails if a fragment could not be judged for a reason that will pass. The others are still
// fetched.
Status StripeReader::Fetch(const Roster& roster, std::span<const int> indexes, BlockRange range,
                           std::vector<Blocks>& fragments) const {
  const uint64_t offset = kHeaderBytes + range.first * kBlockBytes;
  const size_t size = BytesOf(range);
  const bool plain = IsPlainFile(*blob_);
  std::optional<IoGroup> group;
  std::vector<std::pair<int, std::shared_ptr<size_t>>> lanes;
  for (const int index : indexes) {
    Blocks& blocks = fragments[index];
    blocks.tried = true;
    const DiskPtr disk = roster.DiskOf(blob_->fragments[index].member);
    if (!disk) continue;
    blocks.bytes = Buffer(new char[size]);
    const auto open = disk->FindOpen(names_[index]);
    if (open && !plain && open->ReadIfCached(offset, size, blocks.bytes.get())) {
      Check(index, range, size, blocks);
      continue;
    }
    if (!group) group.emplace(IoKind::kRead);
    const auto read = lanes.emplace_back(index, std::make_shared<size_t>()).second;
    group->Post(group->AddLane(disk),
                [disk, name = names_[index], seed = seeds_[index], plain, range, offset, size,
                 bytes = blocks.bytes, read](Target&) -> Status {
                  THEMIS_ASSIGN(const auto file, disk->OpenShared(name));
                  THEMIS_ASSIGN(*read, plain ? ReadAsBlocks(*file, seed, range, size, bytes.get())
                                             : ReadAround(*file, offset, size, bytes.get()));
                  return {};
                });
  }
  if (group) group->Wait();

  Status obstacle;
  for (size_t lane = 0; lane < lanes.size(); ++lane) {
    const int index = lanes[lane].first;
    const Fragment& fragment = blob_->fragments[index];
    const Status status = group->status(lane);
    if (status) {
      Check(index, range, *lanes[lane].second, fragments[index]);
      continue;
    }
    fragments[index].bytes.reset();  // a call that hangs may write to it yet
    const Code code = status.error().code();
    if (code == Code::kNotFound || code == Code::kIoError) {
      context_.findings().NoteFragment(fragment.id,
                                       code == Code::kNotFound ? Damage::kAbsent : Damage::kRotten);
    } else if (roster.DiskOf(fragment.member)) {
      obstacle = status;
    }
  }
  return obstacle;
}

void StripeReader::Check(int index, BlockRange range, size_t read_bytes, Blocks& blocks) const {
  const std::string_view bytes(blocks.bytes.get(), read_bytes);
  blocks.good.resize(range.count);
  uint64_t bad = 0;
  for (size_t block = 0; block < range.count; ++block) {
    const size_t begin = block * kBlockBytes;
    const size_t size = BytesOf({range.first + block, 1});
    blocks.good[block] =
        begin + size <= read_bytes &&
        BlockIsIntact(seeds_[index], range.first + block, bytes.substr(begin, size));
    bad += blocks.good[block] ? 0 : 1;
  }
  if (bad == 0) return;
  const Fragment& fragment = blob_->fragments[index];
  context_.findings().CountChecksumErrors(fragment.member, bad);
  if (context_.findings().NoteFragment(fragment.id, Damage::kRotten)) {
    LogWarning("fragment {} of {} is damaged on {}", names_[index], blob_->file,
               DescribeMembers(*context_.catalog().state()->membership, {fragment.member}));
  }
}

// Works on runs of blocks for which the same fragments are good. The checksums between the blocks
// come out as nonsense, and nobody reads them.
void StripeReader::Decode(std::span<const int> wanted, BlockRange range,
                          std::vector<Blocks>& fragments) const {
  const size_t size = BytesOf(range);
  for (size_t begin = 0, end = 1; begin < range.count; begin = end++) {
    const auto is_like_begin = [&](const Blocks& blocks) {
      return blocks.IsGood(end) == blocks.IsGood(begin);
    };
    while (end < range.count && std::all_of(fragments.begin(), fragments.end(), is_like_begin))
      ++end;

    std::vector<int> missing;
    std::vector<char*> outputs;
    for (const int index : wanted) {
      Blocks& blocks = fragments[index];
      if (blocks.IsGood(begin)) continue;
      if (!blocks.bytes) blocks.bytes = Buffer(new char[size]);
      missing.push_back(index);
      outputs.push_back(blocks.bytes.get() + begin * kBlockBytes);
    }
    if (missing.empty()) continue;
    std::vector<int> sources;
    std::vector<char*> inputs;
    for (int index = 0; std::ssize(sources) < blob_->layout.data_shards; ++index) {
      if (!fragments.at(index).IsGood(begin)) continue;
      sources.push_back(index);
      inputs.push_back(fragments[index].bytes.get() + begin * kBlockBytes);
    }
    ErasureCoder(blob_->layout, sources, missing)
        .Compute(inputs, outputs, std::min(size, end * kBlockBytes) - begin * kBlockBytes);
  }
}

Error StripeReader::Unreadable(const Roster& roster, const Status& obstacle) const {
  if (!obstacle) return obstacle.error().Within(blob_->file).As(Code::kUnavailable);
  const CatalogStatePtr state = context_.catalog().state();
  const BlobPtr current = state->Find(blob_->id);
  if (!current || current->fragments != blob_->fragments) {
    return {Code::kUnavailable, "{} has been replaced; try again", blob_->file};
  }
  MemberSet absent;
  bool bucket_absent = false;
  for (const Fragment& fragment : blob_->fragments) {
    const RosterEntry* target = roster.Find(fragment.member);
    if (target == nullptr || target->online()) continue;
    absent.insert(fragment.member);
    bucket_absent = bucket_absent || target->bucket;
  }
  const std::string names = DescribeMembers(*state->membership, absent);
  if (bucket_absent) {
    return {Code::kUnavailable, "{} is out of reach until one of these is back: {}", blob_->file,
            names};
  }
  // While absent targets explain it, it is known to be lost, and known to be back when they are.
  if (!context_.survey().IsLost(*blob_)) context_.findings().NoteReadable(blob_->id, false);
  return {Code::kDataLost, "{} ({}) has too few good fragments to be read{}", blob_->file,
          BlobName(blob_->id), absent.empty() ? "" : "; others are on " + names};
}

}  // namespace themis
