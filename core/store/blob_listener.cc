#include "core/store/blob_listener.h"

#include <rocksdb/db.h>

#include "core/store/system_records.h"

namespace themis {

BlobClass ClassOfTable(std::string_view column_family, int level) {
  const FamilySpec spec = ParseColumnFamilyName(column_family).value_or(FamilyInfo()).spec;
  if (spec.role == FamilyRole::kSystem) return {BlobType::kMetadata};
  BlobType type = BlobType::kSstL2Plus;
  if (level < 2) type = level == 0 ? BlobType::kSstL0 : BlobType::kSstL1;
  if (spec.role == FamilyRole::kText) type = BlobType::kIndexFts;
  if (spec.role == FamilyRole::kGraph) type = BlobType::kIndexGraph;
  if (spec.role == FamilyRole::kVector) type = BlobType::kIndexVector;
  if (!spec.policy.empty()) type = BlobType::kCustom;
  return {type, spec.collection, spec.policy};
}

void RocksDBBlobListener::OnCompactionBegin(rocksdb::DB* /*db*/,
                                            const rocksdb::CompactionJobInfo& job) {
  const std::lock_guard lock(mutex_);
  output_levels_[job.job_id] = job.output_level;
}

void RocksDBBlobListener::OnCompactionCompleted(rocksdb::DB* /*db*/,
                                                const rocksdb::CompactionJobInfo& job) {
  const std::lock_guard lock(mutex_);
  output_levels_.erase(job.job_id);
}

void RocksDBBlobListener::OnTableFileCreationStarted(
    const rocksdb::TableFileCreationBriefInfo& file) {
  const std::lock_guard lock(mutex_);
  const auto compaction = output_levels_.find(file.job_id);
  files_->Expect(
      file.file_path,
      ClassOfTable(file.cf_name, compaction == output_levels_.end() ? 0 : compaction->second),
      compaction != output_levels_.end());
}

void RocksDBBlobListener::OnBlobFileCreationStarted(
    const rocksdb::BlobFileCreationBriefInfo& file) {
  files_->Expect(file.file_path, ClassOfValueFile(file.cf_name),
                 file.reason == rocksdb::BlobFileCreationReason::kCompaction);
}

BlobClass ClassOfValueFile(std::string_view column_family) {
  BlobClass kind = ClassOfTable(column_family, 0);
  if (!IsShared(kind.type)) kind.type = BlobType::kBlobLarge;
  return kind;
}

std::map<std::string, BlobClass> ClassesOfFiles(rocksdb::DB& db) {
  std::map<std::string, BlobClass> classes;
  std::vector<rocksdb::ColumnFamilyMetaData> contents;
  db.GetAllColumnFamilyMetaData(&contents);
  for (const rocksdb::ColumnFamilyMetaData& family : contents) {
    for (const rocksdb::LevelMetaData& level : family.levels) {
      for (const rocksdb::SstFileMetaData& table : level.files) {
        classes[table.relative_filename] = ClassOfTable(family.name, level.level);
      }
    }
    for (const rocksdb::BlobMetaData& values : family.blob_files) {
      classes[FileNameOf(values.blob_file_name)] = ClassOfValueFile(family.name);
    }
  }
  return classes;
}

}  // namespace themis
