#include "core/store/logged_commit.h"

#include "core/base/coding.h"

namespace themis {
namespace {

constexpr uint8_t kMarkFormat = 1;

class CommitDecoder final : public rocksdb::WriteBatch::Handler {
 public:
  void LogData(const rocksdb::Slice& bytes) override {
    ByteReader in(bytes.ToStringView());
    format_ = in.Fixed<uint8_t>();
    CommitMark& mark = commit_.mark;
    mark.version = in.Fixed<Version>();
    mark.previous = mark.version - in.Varint();
    while (!in.done()) {
      const auto column = static_cast<uint32_t>(in.Varint());
      mark.families[column] = static_cast<FamilyId>(in.Varint());
    }
    malformed_ = !in.ok() || mark.previous >= mark.version;
  }
  rocksdb::Status PutCF(uint32_t column, const rocksdb::Slice& key,
                        const rocksdb::Slice& value) override {
    return Add(LoggedWrite::Kind::kPut, column, key, value);
  }
  rocksdb::Status DeleteCF(uint32_t column, const rocksdb::Slice& key) override {
    return Add(LoggedWrite::Kind::kDelete, column, key, {});
  }
  rocksdb::Status DeleteRangeCF(uint32_t column, const rocksdb::Slice& begin,
                                const rocksdb::Slice& end) override {
    return Add(LoggedWrite::Kind::kDeleteRange, column, begin, end);
  }
  // The base class would pass over it.
  rocksdb::Status MergeCF(uint32_t /*column*/, const rocksdb::Slice& /*key*/,
                          const rocksdb::Slice& /*value*/) override {
    return rocksdb::Status::NotSupported("a merge");
  }

  Result<std::optional<LoggedCommit>> Finish(const rocksdb::Status& read) {
    if (format_ > kMarkFormat) {
      return Error(Code::kUnsupportedFormat,
                   "a commit is logged in format {}, and this release reads format {}; use a newer "
                   "release",
                   format_, kMarkFormat);
    }
    if (read.ok() && format_ == 0) return std::nullopt;
    if (!read.ok() || malformed_) return Error(Code::kCorruption, "a logged commit is malformed");
    return std::move(commit_);
  }

 private:
  rocksdb::Status Add(LoggedWrite::Kind kind, uint32_t column, const rocksdb::Slice& key,
                      const rocksdb::Slice& value) {
    const auto family = commit_.mark.families.find(column);
    if (family == commit_.mark.families.end()) {
      malformed_ = true;
    } else {
      commit_.writes.push_back({kind, family->second, key.ToStringView(), value.ToStringView()});
    }
    return rocksdb::Status::OK();
  }

  LoggedCommit commit_;
  uint8_t format_ = 0;  // zero until there is a mark
  bool malformed_ = false;
};

}  // namespace

std::string CommitMark::Encode() const {
  std::string out(1, kMarkFormat);
  PutFixed(out, version);
  PutVarint(out, version - previous);
  for (const auto& [column, family] : families) {
    PutVarint(out, column);
    PutVarint(out, family);
  }
  return out;
}

Result<std::optional<LoggedCommit>> DecodeCommit(const rocksdb::WriteBatch& batch) {
  CommitDecoder decoder;
  return decoder.Finish(batch.Iterate(&decoder));
}

}  // namespace themis
