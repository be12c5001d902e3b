#include "core/blob/zone/bucket_image.h"

#include <algorithm>

#include "core/blob/catalog/catalog_record.h"
#include "core/blob/catalog/image_file.h"
#include "core/blob/target/io_group.h"

namespace themis {
namespace {

using Entries = std::vector<TargetEntry>;

Result<Entries> ListOn(const DiskPtr& disk) {
  return FetchFrom<Entries>(disk, IoKind::kRead, [](Target& target) { return target.List(); });
}

Status RemoveOn(const DiskPtr& disk, const std::string& name) {
  return RunOn(disk, IoKind::kWrite, [name](Target& target) { return target.Remove(name); });
}

}  // namespace

std::vector<int> IndexesInBuckets(const Roster& roster, const BlobRecord& blob) {
  std::vector<int> indexes;
  for (size_t index = 0; index < blob.fragments.size(); ++index) {
    const RosterEntry* target = roster.Find(blob.fragments[index].member);
    if (target != nullptr && target->bucket) indexes.push_back(static_cast<int>(index));
  }
  return indexes;
}

Result<std::vector<BlobPtr>> BucketImage::Load(const RosterEntry& bucket) {
  THEMIS_ASSIGN(const Entries entries, ListOn(bucket.disk));
  THEMIS_ASSIGN(const JournalContents image,
                FetchFrom<JournalContents>(bucket.disk, IoKind::kRead, [entries](Target& target) {
                  return ReadNewestImage(target, entries);
                }));
  files_ = ImageFilesIn(entries);
  published_contents_.clear();
  std::vector<BlobPtr> whole;
  if (!image.state) return whole;

  std::map<std::string_view, uint64_t> sizes;
  for (const TargetEntry& entry : entries) sizes[entry.name] = entry.size_bytes;
  for (const auto& entry : image.state->blobs) {
    const BlobRecord& blob = *entry.second;
    Keep(blob);
    const auto is_there = [&](const Fragment& fragment) {
      const auto found = sizes.find(FragmentFileName(blob.id, fragment.id));
      return found != sizes.end() && found->second == blob.BytesOf(fragment);
    };
    if (blob.form == BlobForm::kSealed &&
        std::count_if(blob.fragments.begin(), blob.fragments.end(), is_there) >=
            blob.layout.data_shards) {
      whole.push_back(entry.second);
    }
  }
  return whole;
}

void BucketImage::Keep(const BlobRecord& blob) {
  for (const int index : IndexesInBuckets(*context_.roster(), blob)) {
    const Fragment& fragment = blob.fragments[index];
    if (kept_.emplace(fragment.id, StoredFragment{blob.id, fragment.id, fragment.member}).second) {
      context_.ClaimAgain(fragment.id);
    }
  }
}

Status BucketImage::Publish(const RosterEntry& bucket, const CatalogStatePtr& image) {
  std::string contents = EncodeCatalogRecord({image->position, image->Checkpoint()});
  if (contents == published_contents_) return {};
  published_contents_.clear();
  files_.push_back(ImageFileName(context_.term(), ++last_serial_));
  THEMIS_TRY(RunOn(bucket.disk, IoKind::kWrite,
                   [name = files_.back(), bytes = EncodeJournal(bucket.member, *image, contents)](
                       Target& target) { return WriteWholeFile(target, name, bytes); }));
  published_ = image;
  published_contents_ = std::move(contents);
  // An older one that stays is harmless, and the next Load() finds it.
  for (size_t i = 0; i + 1 < files_.size(); ++i) Ignore(RemoveOn(bucket.disk, files_[i]));
  files_.erase(files_.begin(), files_.end() - 1);
  return {};
}

void BucketImage::Prune(const std::vector<BlobPtr>& wanted) {
  std::set<FragmentId> needed;
  const auto need = [&](const BlobRecord& blob) {
    for (const Fragment& fragment : blob.fragments) needed.insert(fragment.id);
  };
  for (const auto& [id, blob] : published_->blobs) need(*blob);
  for (const BlobPtr& blob : wanted) need(*blob);

  std::vector<StoredFragment> unneeded;
  std::erase_if(kept_, [&](const auto& entry) {
    if (needed.contains(entry.first)) return false;
    unneeded.push_back(entry.second);
    return true;
  });
  context_.ReleaseAndRemove(unneeded);
}

Status BucketImage::Withdraw(MemberId except) {
  const RosterPtr roster = context_.roster();
  for (const RosterEntry& target : roster->entries) {
    if (!target.bucket || !target.online() || target.member == except) continue;
    THEMIS_ASSIGN(const Entries entries, ListOn(target.disk));
    for (const std::string& name : ImageFilesIn(entries)) THEMIS_TRY(RemoveOn(target.disk, name));
  }
  return {};
}

void BucketImage::Forget() {
  for (const auto& [id, fragment] : kept_) context_.Release(fragment.blob, id);
  kept_.clear();
  files_.clear();
  published_.reset();
  published_contents_.clear();
}

}  // namespace themis
