#include "core/store/store.h"

#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <thread>

#include "tests/support/eventually.h"
#include "tests/support/results.h"
#include "tests/support/temp_dir.h"

namespace themis {
namespace {

class StoreTest {
 protected:
  StoreTest() {
    Reopen();
    family_ = Must(store_->CreateFamily({.collection = "users"}));
  }

  void Reopen() {
    store_.reset();
    store_ = Must(Store::Open({.plain_directory = directory_.path(), .clock = &clock_}));
  }

  Version Put(const std::string& key, const std::string& value) {
    return Must(store_->Commit({}, [&](Transaction& transaction) {
      transaction.Put(family_, key, value);
      return Status();
    }));
  }

  // They all lie in one level.
  void FillSmallTables(int keys) {
    store_.reset();
    store_ = Must(Store::Open({.plain_directory = directory_.path(),
                               .table_bytes = 64 << 10,
                               .compression = Compression::kNone}));
    for (const int first : {0, 1}) {
      Must(store_->Commit({}, [&](Transaction& transaction) {
        for (int n = first; n < keys; n += 2) {
          transaction.Put(family_, fmt::format("k{:04}", n), std::string(100, 'v'));
        }
        return Status();
      }));
      Must(store_->Flush("users"));
    }
    Must(store_->Compact("users", {}));
  }

  std::string Dump(const Snapshot& snapshot) const {
    std::string text;
    const auto it = snapshot.NewIterator(family_, {});
    for (it->SeekToFirst(); it->Valid(); it->Next()) {
      text += fmt::format("{}={} ", it->key(), it->value());
    }
    Must(it->status());
    return text;
  }
  std::string Dump() const { return Dump(*store_->Latest()); }

  TempDir directory_;
  ManualClock clock_;
  std::unique_ptr<Store> store_;
  FamilyId family_ = 0;
};

TEST_CASE_METHOD(StoreTest, "Versions keep rising when the clock is set back across a restart") {
  const Version before = Put("a", "1");
  clock_.SetUnixMs(1000);
  Reopen();
  CHECK(store_->Latest()->version() == before);
  CHECK(Put("b", "2") > before);
  CHECK(Dump() == "a=1 b=2 ");
}

TEST_CASE_METHOD(StoreTest, "A transaction that fails writes nothing") {
  bool applied = false;
  const Error error = MustFail(store_->Commit({}, [&](Transaction& transaction) -> Status {
    transaction.Put(family_, "a", "1");
    transaction.OnApplied([&] { applied = true; });
    return Error(Code::kVersionMismatch, "no");
  }));
  CHECK(error.code() == Code::kVersionMismatch);
  CHECK(!applied);
  CHECK(Dump().empty());
}

TEST_CASE_METHOD(StoreTest, "A transaction reads its own writes over the stored ones") {
  for (const char* key : {"a", "b", "c", "d", "e"}) Put(key, "old");
  std::string seen;
  Must(store_->Commit({}, [&](Transaction& transaction) {
    transaction.Put(family_, "bb", "gone");
    transaction.DeleteRange(family_, {"b", "d"});
    transaction.Put(family_, "c", "new");
    transaction.Delete(family_, "e");
    transaction.Put(family_, "f", "new");
    std::string value;
    if (Must(transaction.Get(family_, "b", value))) seen = "b is not deleted";
    return transaction.Scan(family_, {}, [&](std::string_view key, std::string_view stored) {
      seen += fmt::format("{}={} ", key, stored);
      return true;
    });
  }));
  CHECK(seen == "a=old c=new d=old f=new ");
  CHECK(Dump() == seen);
}

TEST_CASE_METHOD(StoreTest, "Concurrent increments are serial") {
  std::vector<std::jthread> writers(8);
  for (std::jthread& writer : writers) {
    writer = std::jthread([&] {
      for (int i = 0; i < 50; ++i) {
        Must(store_->Commit({}, [&](Transaction& transaction) {
          std::string count;
          if (!Must(transaction.Get(family_, "n", count))) count = "0";
          transaction.Put(family_, "n", std::to_string(std::stoi(count) + 1));
          return Status();
        }));
      }
    });
  }
  writers.clear();
  CHECK(Dump() == "n=400 ");
}

TEST_CASE_METHOD(StoreTest, "A snapshot outlasts writes, compaction and the drop of its family") {
  Put("a", "1");
  SnapshotPtr snapshot = store_->Latest();
  Put("a", "2");
  Must(store_->Compact("", {}));
  Must(store_->DropFamily(family_));
  CHECK(Dump(*snapshot) == "a=1 ");
  CHECK(Dump().empty());
  snapshot.reset();
  Reopen();
  CHECK(store_->Families().empty());
  CHECK(Must(store_->CreateFamily({.collection = "users"})) > family_);
}

TEST_CASE_METHOD(StoreTest, "A compaction succeeds while automatic ones fill deeper levels") {
  store_.reset();
  store_ = Must(Store::Open({.plain_directory = directory_.path(),
                             .table_bytes = 8 << 10,
                             .compression = Compression::kNone}));
  for (int round = 0; round < 5; ++round) {
    family_ = Must(store_->CreateFamily({.collection = std::to_string(round)}));
    Must(store_->Commit({}, [&](Transaction& transaction) {
      for (int i = 0; i < 500; ++i)
        transaction.Put(family_, std::to_string(i), std::string(1000, 'x'));
      return Status();
    }));
    Must(store_->Flush(""));
    Put("1", "overlaps");
    CHECK(store_->Compact(std::to_string(round), {}));
  }
}

TEST_CASE_METHOD(StoreTest, "A discarded family is empty and keeps its id") {
  Put("a", "1");
  Must(store_->DiscardFamily(family_));
  Put("b", "2");
  Reopen();
  CHECK(Dump() == "b=2 ");
}

TEST_CASE_METHOD(StoreTest, "A cache-only read of a cold table would block") {
  Put("a", "1");
  Must(store_->Flush("users"));
  Reopen();
  std::string value;
  const SnapshotPtr snapshot = store_->Latest();
  CHECK(MustFail(snapshot->Get(family_, "a", value, ReadMode::kCacheOnly)).code() ==
        Code::kWouldBlock);
  CHECK(Must(snapshot->Get(family_, "a", value)));
  CHECK(Must(snapshot->Get(family_, "a", value, ReadMode::kCacheOnly)));
  CHECK(value == "1");
}

TEST_CASE_METHOD(StoreTest, "A cache-only scan stops at a cold table, and skips nothing") {
  constexpr int kKeys = 4000;
  FillSmallTables(kKeys);
  Put("k9999", "in memory");

  const auto scan = [&](int most, ReadMode mode, bool never_cleared = true) -> Result<int> {
    const auto keys = store_->Latest()->NewIterator(family_, {"k", "l", never_cleared}, mode);
    int count = 0;
    for (keys->SeekToFirst(); keys->Valid() && ++count < most;) keys->Next();
    THEMIS_TRY(keys->status());
    return count;
  };
  // Steps of less than a block end at each table's last block once.
  for (int warm = 1; warm < kKeys - 200; warm += 20) {
    REQUIRE(Must(scan(warm, ReadMode::kNormal)) == warm);
    REQUIRE(Must(scan(warm, ReadMode::kCacheOnly)) == warm);
    REQUIRE(MustFail(scan(2 * kKeys, ReadMode::kCacheOnly)).code() == Code::kWouldBlock);
  }
  CHECK(Must(scan(2 * kKeys, ReadMode::kNormal)) == kKeys + 1);
  CHECK(Must(scan(2 * kKeys, ReadMode::kCacheOnly)) == kKeys + 1);
  CHECK(MustFail(scan(1, ReadMode::kCacheOnly, false)).code() == Code::kWouldBlock);
}

TEST_CASE_METHOD(StoreTest, "A scan of a plain directory fails at any table that it cannot read") {
  FillSmallTables(4000);

  const int unreadable = open("/", O_RDONLY | O_DIRECTORY);
  int tables = 0;
  for (int descriptor = 0; descriptor < 200; ++descriptor) {
    std::error_code closed;
    const auto file =
        std::filesystem::read_symlink(fmt::format("/proc/self/fd/{}", descriptor), closed);
    if (file.extension() != ".sst" || std::filesystem::file_size(file) < 16 << 10) continue;
    ++tables;
    const int saved = dup(descriptor);
    dup2(unreadable, descriptor);
    const auto keys = store_->Latest()->NewIterator(family_, {}, ReadMode::kBulk);
    for (keys->SeekToFirst(); keys->Valid();) keys->Next();
    CHECK(!keys->status());
    dup2(saved, descriptor);
    close(saved);
  }
  close(unreadable);
  CHECK(tables > 3);
}

TEST_CASE_METHOD(StoreTest, "A read by key loads little of a filter that the cache cannot hold") {
  constexpr int kKeys = 300'000;
  store_.reset();
  store_ = Must(Store::Open({.plain_directory = directory_.path(), .memory_bytes = 4 << 20}));
  Must(store_->Commit({}, [&](Transaction& transaction) {
    for (int n = 0; n < kKeys; ++n) transaction.Put(family_, fmt::format("{:06}", n), "");
    return Status();
  }));
  Must(store_->Flush("users"));
  Must(store_->Compact("users", {}));

  const auto bytes_read = [] {
    std::string name;
    int64_t count = 0;
    std::ifstream("/proc/thread-self/io") >> name >> count;
    REQUIRE(name == "rchar:");
    return count;
  };
  const int64_t before = bytes_read();
  std::string value;
  for (int n = 0; n < kKeys; n += kKeys / 100) {
    REQUIRE(!Must(store_->Latest()->Get(family_, fmt::format("{:06}x", n), value)));
  }
  CHECK(bytes_read() - before < 100 * (32 << 10));
}

TEST_CASE_METHOD(StoreTest, "Records stay right while several threads push them out of the cache") {
  constexpr int kKeys = 12'000;
  store_.reset();
  store_ = Must(Store::Open({.plain_directory = directory_.path(), .memory_bytes = 4 << 20}));
  const auto value_of = [](const std::string& key) {
    return key + std::string(std::stoi(key) % 50 == 0 ? 4090 : 700, 'v');
  };
  Must(store_->Commit({}, [&](Transaction& transaction) {
    for (int n = 0; n < kKeys; ++n) {
      transaction.Put(family_, std::to_string(n), value_of(std::to_string(n)));
    }
    return Status();
  }));
  Must(store_->Flush("users"));

  std::atomic<int> wrong = 0;
  const auto read = [&](int seed) {
    std::mt19937 random(seed);
    for (int round = 0; round < 1000; ++round) {
      std::vector<std::string> keys(10);
      for (std::string& key : keys) key = std::to_string(random() % kKeys);
      const auto values = Must(store_->Latest()->GetMany(family_, keys));
      for (size_t i = 0; i < keys.size(); ++i) wrong += values[i] == value_of(keys[i]) ? 0 : 1;
    }
  };
  {
    const std::jthread second(read, 2);
    const std::jthread third(read, 3);
    read(1);
  }
  CHECK(wrong == 0);
}

TEST_CASE_METHOD(StoreTest, "Each snapshot reads its own values, whatever others have cached") {
  using Contents = std::map<std::string, std::string>;
  std::mt19937 random(1);
  const auto any_key = [&] {
    return std::string{char('a' + random() % 4), char('0' + random() % 3)};
  };
  std::vector<std::pair<SnapshotPtr, Contents>> past;
  Contents now;
  for (int step = 0; step < 1500; ++step) {
    const std::string key = any_key();
    const std::string end = std::max(key, any_key());
    const auto choice = random() % 100;
    if (choice == 0) {
      Must(store_->DiscardFamily(family_));
      now.clear();
    }
    Must(store_->Commit({.concern = WriteConcern::kNone}, [&](Transaction& transaction) {
      if (choice < 10) {
        transaction.DeleteRange(family_, {key, end});
        now.erase(now.lower_bound(key), now.lower_bound(end));
      } else if (choice < 25) {
        transaction.Delete(family_, key);
        now.erase(key);
      } else {
        transaction.Put(family_, key, now[key] = std::to_string(step));
      }
      return Status();
    }));
    past.emplace_back(store_->Latest(), now);
    if (past.size() > 8) past.erase(past.begin());

    for (int read = 0; read < 10; ++read) {
      auto& [snapshot, contents] = past[random() % past.size()];
      const std::vector<std::string> keys = {any_key(), any_key(), any_key()};
      auto values = Must(snapshot->GetMany(family_, std::span(keys).first(2)));
      std::string value;
      values.emplace_back();
      if (Must(snapshot->Get(family_, keys[2], value))) values[2] = value;
      for (size_t i = 0; i < keys.size(); ++i) {
        REQUIRE(values[i].value_or("none") ==
                (contents.contains(keys[i]) ? contents[keys[i]] : "none"));
      }
    }
  }
}

TEST_CASE_METHOD(StoreTest, "A write is read back at once while other threads fill the cache") {
  std::vector<std::jthread> readers;
  for (int i = 0; i < 3; ++i) {
    readers.emplace_back([&](const std::stop_token& stop) {
      std::string value;
      while (!stop.stop_requested()) Ignore(store_->Latest()->Get(family_, "a", value));
    });
  }
  for (int step = 0; step < 300; ++step) {
    Put("a", std::to_string(step));
    std::string value;
    Must(store_->Latest()->Get(family_, "a", value));
    REQUIRE(value == std::to_string(step));
  }
}

TEST_CASE_METHOD(StoreTest, "Data survives every change of compaction style") {
  std::string expected;
  char key = 'a';
  for (const CompactionStyle style :
       {CompactionStyle::kUniversal, CompactionStyle::kFifo, CompactionStyle::kLevel,
        CompactionStyle::kFifo, CompactionStyle::kUniversal, CompactionStyle::kLevel}) {
    Put({key}, "1");
    expected += fmt::format("{}=1 ", key++);
    Must(store_->Compact("users", {}));
    Must(store_->SetCompaction(family_, {.style = style}));
    Must(store_->Writable());
    CHECK(store_->Families().at(0).spec.compaction.style == style);
    CHECK(Dump() == expected);
  }
}

TEST_CASE_METHOD(StoreTest, "A fifo family drops its oldest tables") {
  Must(store_->SetCompaction(family_, {CompactionStyle::kFifo, /*fifo_max_bytes=*/4000}));
  for (char key = 'a'; key <= 'j'; ++key) {
    Put({key}, "1");
    Must(store_->Compact("users", {}));
  }
  CHECK(Eventually([&] { return !Dump().starts_with("a="); }));
  CHECK_THAT(Dump(), Catch::Contains("j=1"));
}

TEST_CASE_METHOD(StoreTest, "A store of a newer format is refused") {
  Must(store_->Commit({}, [&](Transaction& transaction) {
    transaction.Put(kSystemFamily, std::string(2, '\0'), "\x02");
    return Status();
  }));
  store_.reset();
  CHECK(MustFail(Store::Open({.plain_directory = directory_.path()})).code() ==
        Code::kUnsupportedFormat);
}

TEST_CASE_METHOD(StoreTest, "A second store on the same directory is refused") {
  CHECK_THAT(MustFail(Store::Open({.plain_directory = directory_.path()})).message(),
             Catch::Contains("another server"));
}

TEST_CASE("A prefix range ends after the last key with that prefix") {
  CHECK(KeyRange::WithPrefix("ab").end == "ac");
  CHECK(KeyRange::WithPrefix("a\xff").end == "b");
  CHECK(KeyRange::WithPrefix("\xff").end.empty());
}

}  // namespace
}  // namespace themis
