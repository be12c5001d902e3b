#include "core/blob/io/fragment_writer.h"

#include <openssl/evp.h>

#include <algorithm>

#include "core/base/coding.h"

namespace themis {
namespace {

constexpr size_t kSendBytes = 256 << 10;
constexpr size_t kBacklogSends = 4;

}  // namespace

// Touched only by the steps of its lane, until they are done.
struct FragmentWriter::File {
  std::unique_ptr<TargetWriter> writer;
  std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> digest{EVP_MD_CTX_new(), EVP_MD_CTX_free};
  std::string sha256;
};

FragmentWriter::FragmentWriter(BlobContext& context, BlobRecord blob,
                               std::span<const MemberId> targets)
    : context_(context), blob_(std::move(blob)), claims_(context, blob_.id) {
  const RosterPtr roster = context.roster();
  blob_.fragments.resize(blob_.layout.fragments);
  for (int index = 0; index < blob_.layout.fragments; ++index) {
    if (targets[index] == 0) continue;
    const DiskPtr disk = roster->DiskOf(targets[index]);
    blob_.fragments[index] = disk ? claims_.Add(targets[index]) : Fragment();
    if (!disk) {
      unplaced_ = Error(Code::kUnavailable, "a target went offline");
      continue;
    }
    const FragmentHeader header = blob_.HeaderOf(context.store(), index);
    const auto file = std::make_shared<File>();
    THEMIS_CHECK(EVP_DigestInit_ex(file->digest.get(), EVP_sha256(), nullptr) == 1);
    outputs_.push_back({index, file, ChecksumSeed(header), 0, EncodeHeader(header)});
    group_.Post(group_.AddLane(disk),
                [file, name = FragmentFileName(blob_.id, header.id)](Target& target) -> Status {
                  THEMIS_ASSIGN(file->writer, target.Create(name));
                  return {};
                });
  }
}

void FragmentWriter::Append(int index, std::string_view payload) {
  const auto output = std::find_if(outputs_.begin(), outputs_.end(),
                                   [&](const Output& each) { return each.index == index; });
  if (output == outputs_.end()) return;
  while (!payload.empty()) {
    const std::string_view part = payload.substr(0, kBlockPayloadBytes - output->partial);
    if (payload.size() > kBlockPayloadBytes) output->buffer.reserve(kSendBytes + kBlockBytes);
    output->buffer.append(part);
    output->partial += part.size();
    payload.remove_prefix(part.size());
    if (output->partial < kBlockPayloadBytes) break;
    EndBlock(*output);
    if (output->buffer.size() >= kSendBytes) Send(output - outputs_.begin());
  }
}

void FragmentWriter::EndBlock(Output& output) {
  const std::string_view payload =
      std::string_view(output.buffer).substr(output.buffer.size() - output.partial);
  PutFixed(output.buffer, BlockChecksum(output.seed, output.blocks++, payload));
  output.partial = 0;
}

void FragmentWriter::Send(size_t lane) {
  Output& output = outputs_[lane];
  group_.Post(lane, [file = output.file, bytes = std::exchange(output.buffer, {})](Target&) {
    EVP_DigestUpdate(file->digest.get(), bytes.data(), bytes.size());
    return file->writer->Append(bytes);
  });
}

int FragmentWriter::Pace() {
  group_.Wait(IoGroup::kAll, kBacklogSends);
  int alive = 0;
  for (size_t lane = 0; lane < outputs_.size(); ++lane) alive += group_.status(lane) ? 1 : 0;
  return alive;
}

void FragmentWriter::StartSync() {
  if (std::exchange(syncing_, true)) return;
  const bool sync_bytes = context_.Keeps(Safeguard::kSyncTables) || IsShared(blob_.kind.type);
  const bool sync_name = context_.Keeps(Safeguard::kNameSync);
  for (size_t lane = 0; lane < outputs_.size(); ++lane) {
    if (outputs_[lane].partial > 0) EndBlock(outputs_[lane]);
    Send(lane);
    group_.Post(
        lane, [file = outputs_[lane].file, sync_bytes, sync_name](Target& target) -> Status {
          file->sha256.resize(EVP_MD_size(EVP_sha256()));
          EVP_DigestFinal_ex(file->digest.get(),
                             reinterpret_cast<unsigned char*>(file->sha256.data()), nullptr);
          if (sync_bytes) THEMIS_TRY(file->writer->Sync());
          file->writer.reset();
          return sync_name ? target.SyncNames() : Status();
        });
  }
}

FragmentWriter::Outcome FragmentWriter::Finish() {
  StartSync();
  group_.Wait();
  Outcome outcome{.fragments = blob_.fragments, .first_failure = unplaced_};
  for (size_t lane = 0; lane < outputs_.size(); ++lane) {
    Fragment& fragment = outcome.fragments[outputs_[lane].index];
    if (Status status = group_.status(lane); !status) {
      fragment = {};
      if (outcome.first_failure) outcome.first_failure = std::move(status);
    } else {
      fragment.sha256 = outputs_[lane].file->sha256;
      ++outcome.written;
    }
  }
  return outcome;
}

}  // namespace themis
