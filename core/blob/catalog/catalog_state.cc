#include "core/blob/catalog/catalog_state.h"

#include <algorithm>

#include "core/blob/catalog/plain_file.h"

namespace themis {

uint64_t BlobRecord::FragmentBytes() const {
  return form == BlobForm::kSealed && !IsPlainFile(*this)
             ? SealedFileBytes(FragmentPayloadBytes(layout, stored_bytes))
             : stored_bytes;
}

uint64_t BlobRecord::BytesOf(const Fragment& fragment) const {
  if (form != BlobForm::kSegmented) return FragmentBytes();
  const uint64_t frames =
      (fragment.segment_bytes + kMaxFramePayloadBytes - 1) / kMaxFramePayloadBytes;
  return kHeaderBytes + fragment.segment_bytes + frames * kFrameHeaderBytes;
}

bool BlobRecord::HasFragment(FragmentId fragment) const {
  return std::any_of(fragments.begin(), fragments.end(),
                     [&](const Fragment& own) { return own.id == fragment; });
}

FragmentHeader BlobRecord::HeaderOf(uint64_t store, int index) const {
  FragmentHeader header{FragmentKind::kLog, store, id, generation, fragments.at(index).id};
  if (form != BlobForm::kSealed) return header;  // a log's copies come and go, so none is numbered
  header.kind = FragmentKind::kSealed;
  header.index = index;
  header.layout = layout;
  header.compressed = compressed;
  return header;
}

BlobPtr CatalogState::Find(BlobId id) const {
  const auto found = blobs.find(id);
  return found == blobs.end() ? nullptr : found->second;
}

BlobPtr CatalogState::FindFile(std::string_view file) const {
  const auto found = files.find(file);
  return found == files.end() ? nullptr : Find(found->second);
}

uint64_t CatalogState::UsedBytes(MemberId member) const {
  const auto found = used_bytes.find(member);
  return found == used_bytes.end() ? 0 : found->second;
}

void CatalogState::Erase(BlobId id) {
  const BlobPtr blob = Find(id);
  if (!blob) return;
  for (const Fragment& fragment : blob->fragments) {
    used_bytes[fragment.member] -= blob->BytesOf(fragment);
  }
  if (blob->kind.type == BlobType::kWal) wal_bytes -= blob->stored_bytes;
  files.erase(blob->file);
  blobs.erase(id);
}

void CatalogState::Apply(const CatalogChange& change) {
  if (change.membership) membership = change.membership;
  if (change.rules) rules = change.rules;
  for (const BlobId id : change.removed) Erase(id);
  for (const BlobPtr& blob : change.put) {
    Erase(blob->id);
    if (const BlobPtr namesake = FindFile(blob->file)) Erase(namesake->id);
    blobs[blob->id] = blob;
    files[blob->file] = blob->id;
    if (blob->kind.type == BlobType::kWal) wal_bytes += blob->stored_bytes;
    for (const Fragment& fragment : blob->fragments) {
      used_bytes[fragment.member] += blob->BytesOf(fragment);
    }
  }
}

CatalogChange CatalogState::Checkpoint() const {
  CatalogChange change{membership, rules};
  for (const auto& [id, blob] : blobs) change.put.push_back(blob);
  return change;
}

}  // namespace themis
