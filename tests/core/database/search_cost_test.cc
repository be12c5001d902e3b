// How much a search reads. What it answers is tested against the real server.

#include <catch2/catch.hpp>

#include "core/query/search/near_ranker.h"
#include "core/query/search/text_ranker.h"
#include "tests/core/database/test_database.h"
#include "tests/support/results.h"

namespace themis {
namespace {

constexpr int kDocuments = 6000;

class CountingIterator final : public Iterator {
 public:
  CountingIterator(std::unique_ptr<Iterator> inner, size_t& reads)
      : inner_(std::move(inner)), reads_(reads) {}

  void SeekToFirst() override { Counted().SeekToFirst(); }
  void SeekToLast() override { Counted().SeekToLast(); }
  void Seek(std::string_view key) override { Counted().Seek(key); }
  void SeekForPrev(std::string_view key) override { Counted().SeekForPrev(key); }
  void Next() override { Counted().Next(); }
  void Prev() override { Counted().Prev(); }
  bool Valid() const override { return inner_->Valid(); }
  Status status() const override { return inner_->status(); }
  std::string_view key() const override { return inner_->key(); }
  std::string_view value() const override { return inner_->value(); }

 private:
  Iterator& Counted() {
    ++reads_;
    return *inner_;
  }

  std::unique_ptr<Iterator> inner_;
  size_t& reads_;
};

class CountingSnapshot final : public Snapshot {
 public:
  CountingSnapshot(SnapshotPtr inner, size_t& reads) : inner_(std::move(inner)), reads_(reads) {}

  Version version() const override { return inner_->version(); }
  Result<bool> Get(FamilyId family, std::string_view key, std::string& value,
                   ReadMode mode) const override {
    ++reads_;
    return inner_->Get(family, key, value, mode);
  }
  Result<std::vector<std::optional<std::string>>> GetMany(FamilyId family,
                                                          std::span<const std::string> keys,
                                                          ReadMode mode) const override {
    reads_ += keys.size();
    return inner_->GetMany(family, keys, mode);
  }
  std::unique_ptr<Iterator> NewIterator(FamilyId family, KeyRange range,
                                        ReadMode mode) const override {
    return std::make_unique<CountingIterator>(inner_->NewIterator(family, range, mode), reads_);
  }
  uint64_t ApproximateSize(FamilyId family, const KeyRange& range) const override {
    return inner_->ApproximateSize(family, range);
  }

 private:
  SnapshotPtr inner_;
  size_t& reads_;
};

// Every document has "owl", a third have "barn", and a hundredth "snowy".
std::string TextOf(int n) {
  std::string text = n % 7 == 0 ? "owl owl" : "owl";
  if (n % 3 == 0) text += " barn";
  if (n % 100 == 0) text += " snowy";
  for (int i = 0; i < n % 11; ++i) text += " x";
  return text;
}

TEST_CASE("A search for the best ten reads a small part of the index") {
  TestDatabase database;
  database.AddIndex("words", R"({"type":"text","fields":["t"]})");
  database.AddIndex("places", R"({"type":"geo","fields":["at"]})");
  database.AddIndex("numbers", R"({"fields":["n"]})");
  std::vector<Operation> operations;
  for (int n = 0; n < kDocuments; ++n) {
    operations.push_back(TestDatabase::PutOf(
        std::to_string(n),
        fmt::format(R"({{"t":"{}","at":[{},{}],"n":{}}})", TextOf(n), n % 80, n / 80, n)));
  }
  database.Write(std::move(operations));

  const auto reads_for = [&](const Ranker& ranker, std::string_view clause,
                             std::string_view where = "") {
    size_t reads = 0;
    CollectionReader reader = database.reader();
    reader.snapshot = std::make_shared<CountingSnapshot>(reader.snapshot, reads);
    const Filter filter = where.empty() ? Filter() : Must(ParseWhere(where));
    const Ranking ranking =
        Must(ranker({reader, filter, {}, 10, database->NewBudget()}, JsonValue(clause)));
    CHECK(ranking.size() == 10);
    return reads;
  };
  CHECK(reads_for(RankByText, R"({"query":"owl"})") < 100);
  CHECK(reads_for(RankByText, R"({"query":"owl barn"})") < kDocuments / 10);
  CHECK(reads_for(RankByText, R"({"query":"owl barn snowy"})") < kDocuments / 10);
  CHECK(reads_for(RankByText, R"({"query":"owl snowy","match":"all"})") < kDocuments / 10);
  CHECK(reads_for(RankByText, R"({"query":"\"owl barn\""})") < kDocuments / 10);
  CHECK(reads_for(RankByNearness, R"({"point":[40,40]})") < kDocuments / 10);
  // The filter's own index answers before the ranking has come to its few documents.
  CHECK(reads_for(RankByText, R"({"query":"owl"})", "n < 10") < kDocuments / 10);
  CHECK(reads_for(RankByNearness, R"({"point":[40,40]})", "n < 10") < kDocuments / 10);
}

}  // namespace
}  // namespace themis
